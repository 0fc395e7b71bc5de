#include "hot/path.h"

#include "common/arena.h"
#include "common/match.h"
#include "common/options.h"
#include "runtime/bypass.h"
#include "runtime/thread.h"

#include <string.h>

enum { MOST_LANES = 256 };

static hot_path *_Atomic all_paths;
static atomic_uint lane_count;

static tally_record *new_tally(path_kind kind, ledger_offset name, const uint32_t *checks,
                               size_t check_count) {
    tally_record *tally = ledger_new(sizeof *tally + check_count * sizeof *checks);
    tally->kind = kind;
    tally->name = name;
    tally->check_count = (uint32_t)check_count;
    for (size_t index = 0; index < check_count; index++) {
        tally->checks[index] = checks[index];
        ledger_run()->matched[checks[index]] = true;
    }
    return tally;
}

hot_path *path_create(path_kind kind, const char *name, const uint32_t *checks,
                      size_t check_count) {
    bypass_refuse(false);
    hot_path *path = arena_allocate(sizeof *path);
    path->name = memcpy(ledger_new(strlen(name) + 1), name, strlen(name));
    path->tally = new_tally(kind, ledger_offset_of(path->name), checks, check_count);
    ledger_publish(RECORD_TALLY, path->tally);
    path->next = all_paths;
    while (!atomic_compare_exchange_weak(&all_paths, &path->next, path)) {
    }
    return path;
}

hot_path *path_for_function(const char *name, const uint32_t *checks, size_t check_count) {
    enum { LISTS = 1024 };
    static hot_path *by_name[LISTS];
    hot_path **list = &by_name[(hash_string(0, name) >> 32) % LISTS];
    for (hot_path *path = *list; path; path = path->next_by_name)
        if (strcmp(path->name, name) == 0 && path->tally->check_count == check_count &&
            memcmp(path->tally->checks, checks, check_count * sizeof *checks) == 0)
            return path;
    hot_path *path = path_create(PATH_FUNCTION, name, checks, check_count);
    path->next_by_name = *list;
    return *list = path;
}

static bool is_this_process(const tally_record *tally) {
    return !ledger_offset_of(tally) || ledger_at(tally->header.process) == ledger_process();
}

/* A forked child carries on its parent's warm-up, in a tally of its own. */
tally_record *path_tally(hot_path *path) {
    tally_record *tally = path->tally;
    if (is_this_process(tally))
        return tally;
    tally_record *own = new_tally(tally->kind, tally->name, tally->checks, tally->check_count);
    own->header.process = ledger_offset_of(ledger_process());
    own->entries = own->inherited_entries = path->entries_at_fork;
    own->warm_until = tally->warm_until;
    own->inlined_copies = tally->inlined_copies;
    if (atomic_compare_exchange_strong(&path->tally, &tally, own))
        ledger_publish(RECORD_TALLY, own);
    return path->tally;
}

void paths_before_fork(void) {
    for (hot_path *path = all_paths; path; path = path->next)
        if (is_this_process(path->tally))
            path->entries_at_fork = tally_entries(path->tally);
}

void paths_after_fork(void) {
    this_thread.lane = NULL;
    lane_count = 0;
    for (hot_path *path = all_paths; path; path = path->next) {
        path->lane_place = 0;
        path->is_warm = path->hosts_are_warm = false;
    }
}

void paths_settle(void) {
    for (hot_path *path = all_paths; path; path = path->next)
        if (is_this_process(path->tally))
            path->tally->checked = tally_was_checked(path->tally);
}

static bool clock_is_warming(tally_record *tally) {
    if (!options.warmup.nanoseconds)
        return false;
    uint64_t now = monotonic_nanoseconds();
    uint_fast64_t unset = 0;
    if (!tally->warm_until)
        atomic_compare_exchange_strong(&tally->warm_until, &unset,
                                       now + options.warmup.nanoseconds);
    return now < tally->warm_until;
}

static lane_record *take_lane(void) {
    process_record *process = ledger_process();
    for (lane_record *lane = ledger_at(process->newest_lane); lane;
         lane = ledger_at(lane->previous))
        if (!lane->taken && !atomic_exchange(&lane->taken, true))
            return lane;
    if (lane_count >= MOST_LANES)
        return NULL;
    lane_record *lane = ledger_new(sizeof *lane);
    lane_count++;
    lane->taken = true;
    lane->previous = process->newest_lane;
    while (ledger_offset_of(lane) &&
           !atomic_compare_exchange_weak(&process->newest_lane, &lane->previous,
                                         ledger_offset_of(lane))) {
    }
    return lane;
}

void lane_pass_on(void) {
    lane_record *lane = this_thread.lane;
    this_thread.lane = NULL;
    if (lane)
        lane->taken = false;
}

/* A thread's own hot path is entered once, and often by another thread, so it needs no lane. */
static void make_quick(hot_path *path, tally_record *tally) {
    if (tally->kind != PATH_LABEL && tally->kind != PATH_FUNCTION)
        return;
    if (!atomic_exchange(&path->is_warm, true)) {
        unsigned place = ++ledger_process()->lane_places;
        path->lane_place = tally->lane_place = place < LANE_PLACES ? place : 0;
    }
    if (!this_thread.lane && !this_thread.finished) {
        this_thread.lane = take_lane();
        thread_enrol();
    }
}

static bool note_if_checked(tally_record *tally, uint64_t number) {
    bool checked = number > options.warmup.entries && !this_thread.allow_depth;
    if (checked)
        tally->checked = true;
    return checked;
}

void entry_open_slowly(hot_entry *entry) {
    bool was_inside = shim_enter();
    tally_record *tally = path_tally(entry->path);
    entry->number = ++tally->entries;
    entry->began_warming = clock_is_warming(tally);
    if (entry->began_warming)
        tally->open_while_warming++;
    else if (note_if_checked(tally, entry->number))
        make_quick(entry->path, tally);
    shim_leave(was_inside);
}

void path_enter_host(hot_path *path) {
    tally_record *tally = path_tally(path);
    uint64_t number = ++tally->host_entries + tally->entries;
    path->hosts_are_warm = !clock_is_warming(tally) && note_if_checked(tally, number);
}

uint64_t entry_number(const hot_entry *entry, hot_path *path) {
    if (!entry->number)
        return 0;
    const tally_record *tally = path_tally(path);
    uint64_t own = entry->number & ~COUNTED_IN_LANE;
    if (own == entry->number)
        return own + tally_entries(tally) - tally->entries;
    uint64_t in_lane = this_thread.lane ? this_thread.lane->entries[tally->lane_place] : 0;
    return tally_entries(tally) - (in_lane > own ? in_lane - own : 0);
}

void entry_stop_warming(hot_entry *entry, bool ran_until_now) {
    bool was_inside = shim_enter();
    tally_record *tally = path_tally(entry->path);
    if (ran_until_now && !clock_is_warming(tally))
        tally->checked = true;
    tally->open_while_warming--;
    entry->began_warming = false;
    shim_leave(was_inside);
}

bool entry_is_warming(const hot_entry *entry, hot_path *path) {
    tally_record *tally = path_tally(path);
    if (entry->number)
        return entry->number <= options.warmup.entries ||
               (entry->began_warming && clock_is_warming(tally));
    return (options.warmup.entries &&
            tally->entries + tally->host_entries <= options.warmup.entries) ||
           clock_is_warming(tally);
}
