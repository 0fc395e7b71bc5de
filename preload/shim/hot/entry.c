/* Compiled to use no vector register: see scopes.c. */
#include "shim/hot/entry.h"

#include "common/options/options.h"
#include "common/run/window.h"
#include "shim/hot/cycles/cycles.h"
#include "shim/hot/lanes.h"
#include "shim/hot/notes.h"
#include "shim/hot/state.h"
#include "shim/process/own/work.h"

const entry_watcher *entries_watcher;
void (*first_entry_hook)(void);

static bool clock_is_warming(tally_record *tally, uint64_t time) {
    if (!options.warmup.nanoseconds)
        return false;
    uint64_t now = time ? time : monotonic_nanoseconds();
    uint_fast64_t unset = 0;
    if (!tally->warm_until)
        atomic_compare_exchange_strong(&tally->warm_until, &unset,
                                       now + options.warmup.nanoseconds);
    return now < tally->warm_until;
}

/* A whole thread's path is entered once, and often by the thread that names it or sets its policy.
 */
static bool is_of_whole_threads(const hot_path *path) {
    return is_whole_thread(path->tally->kind) || path->tally->kind == PATH_PROGRAM;
}

static void prepare(void *path) {
    path_tally(path);
    if (hot_thread.is_prepared || is_of_whole_threads(path))
        return;
    hot_thread.is_prepared = true;
    thread_enrol();
    lane_take();
    if (first_entry_hook)
        first_entry_hook();
    if (entries_watcher)
        entries_watcher->thread_enters();
}

static tally_record *tally_when_prepared(hot_path *path) {
    if (!path->has_own_tally || !(hot_thread.is_prepared || is_of_whole_threads(path)))
        (entries_watcher ? own_work : own_work_quietly)(prepare, path);
    return path->tally;
}

static void make_quick(hot_path *path, tally_record *tally) {
    if (is_of_whole_threads(path) || atomic_exchange(&path->is_warm, true))
        return;
    unsigned place = tally->lane_place ? tally->lane_place : ++ledger_process()->lane_places;
    path->lane_place = tally->lane_place = place < LANE_PLACES ? place : 0;
}

/* Whether the entry is within a counted warm-up. One that was open when a test restarted the
 * warm-up is not. */
static bool is_among_first(const hot_path *path, uint64_t number) {
    return !path->is_assertion && number - path->entries_before - 1 < options.warmup.entries;
}

static uint64_t number_of_host(const hot_path *path, const tally_record *tally) {
    return tally->entries + tally->host_entries - path->host_entries_before;
}

static bool note_if_checked(const hot_path *path, tally_record *tally, uint64_t number) {
    bool checked = !is_among_first(path, number) && !hot_thread.allow_depth;
    if (checked)
        tally->checked = true;
    return checked;
}

static void tell_of_path(void *path) {
    entries_watcher->path_begins(path);
}

bool checks_are_on(void) {
    INSIDE_SHIM();
    return run_is_checking();
}

tally_record *entry_prepare(hot_path *path) {
    tally_record *tally = tally_when_prepared(path);
    if (entries_watcher && tally->entries == tally->inherited_entries && !tally->open_before_start)
        own_work(tell_of_path, path);
    return tally;
}

/* `began` is when, or 0 for now. */
static void count_entry(hot_entry *entry, hot_path *path, uint64_t began) {
    tally_record *tally = path->tally;
    entry->number = ++tally->entries;
    entry->began_warming = !path->is_assertion && clock_is_warming(tally, began);
    if (entry->began_warming)
        tally->open_while_warming++;
    else if (note_if_checked(path, tally, entry->number))
        make_quick(path, tally);
}

void entry_open_slowly(hot_entry *entry) {
    tally_record *tally = entry_prepare(entry->path);
    INSIDE_SHIM();
    if (run_is_checking()) {
        count_entry(entry, entry->path, 0);
        return;
    }
    entry->number = NOT_COUNTED_YET;
    entry->began_warming = true;
    tally->open_before_start++;
}

/* Another thread may share the entry, or be closing it. */
static bool claim_uncounted(hot_entry *entry, tally_record *tally) {
    uint64_t expected = NOT_COUNTED_YET;
    if (!__atomic_compare_exchange_n(&entry->number, &expected, 1, false, __ATOMIC_RELAXED,
                                     __ATOMIC_RELAXED))
        return false;
    entry->began_warming = false;
    tally->open_before_start--;
    return true;
}

void entry_catch_up(hot_entry *entry, hot_path *path) {
    if (entry->number == NOT_COUNTED_YET && claim_uncounted(entry, path_tally(path)))
        count_entry(entry, path, run_start_time());
}

static void tell_of_host(void *path) {
    entries_watcher->host_entered(path);
}

void path_enter_host(hot_path *path) {
    tally_record *tally = tally_when_prepared(path);
    if (!checks_are_on())
        return;
    if (!tally->host_entries++ && entries_watcher)
        own_work(tell_of_host, path);
    INSIDE_SHIM();
    path->hosts_are_warm =
        !clock_is_warming(tally, 0) && note_if_checked(path, tally, number_of_host(path, tally));
}

uint64_t entry_number(const hot_entry *entry, hot_path *path) {
    if (!entry->number || entry->number == NOT_COUNTED_YET || path->tally->kind == PATH_CYCLE)
        return entry->number == NOT_COUNTED_YET ? 1 : entry->number;
    const tally_record *tally = path_tally(path);
    uint64_t own = entry->number & ~COUNTED_IN_LANE;
    if (own == entry->number)
        return own + tally_entries(tally) - tally->entries;
    uint64_t in_lane = hot_thread.lane ? hot_thread.lane->entries[tally->lane_place] : 0;
    return tally_entries(tally) - (in_lane > own ? in_lane - own : 0);
}

static void take_tally(void *path) {
    path_tally(path);
}

void entry_close_slowly(hot_entry *entry, bool ran_until_now) {
    if (!entry->path->has_own_tally)
        own_work_quietly(take_tally, entry->path);
    INSIDE_SHIM();
    tally_record *tally = entry->path->tally;
    if (!is_of_whole_threads(entry->path))
        notes_close(entry);
    if (entry->number == NOT_COUNTED_YET && ran_until_now && run_is_checking())
        entry_catch_up(entry, entry->path);
    if (claim_uncounted(entry, tally) || !entry->began_warming)
        return;
    if (ran_until_now && !run_was_stopped() && !clock_is_warming(tally, 0))
        tally->checked = true;
    tally->open_while_warming--;
    entry->began_warming = false;
}

bool entry_is_warming(const hot_entry *entry, hot_path *path, uint64_t time) {
    tally_record *tally = path_tally(path);
    if (tally->kind == PATH_CYCLE)
        return cycle_is_warming(time);
    if (tally->kind == PATH_WARM_UP || tally->kind == PATH_ASIDE)
        return tally->kind == PATH_WARM_UP;
    if (entry->number == NOT_COUNTED_YET)
        return options.warmup.entries || (time ? time : monotonic_nanoseconds()) <
                                             run_start_time() + options.warmup.nanoseconds;
    if (entry->number)
        return is_among_first(path, entry->number) ||
               (entry->began_warming && clock_is_warming(tally, time));
    return is_among_first(path, number_of_host(path, tally)) || clock_is_warming(tally, time);
}
