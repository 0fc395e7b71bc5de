#include "shim/survey/sites.h"

#include "common/base/arena.h"
#include "common/base/hash_table.h"
#include "common/base/match.h"
#include "common/run/ledger_memory.h"
#include "common/run/window.h"
#include "shim/process/symbols/loaded_files.h"
#include "shim/process/thread.h"
#include "shim/report/recording.h"
#include "support/numbers.h"

#include <stdio.h>

/* In a run, for hot paths and again for the rest. Whole stacks come first, then short ones, which
 * still show a culprit, then stumps, which mostly do. The last part is for real-time threads and
 * threads with few sites, so that others cannot crowd them out. */
enum {
    MOST_WHOLE_SITES = 3072,
    MOST_SHORT_SITES = 8192,
    MOST_STUMPS = 14336,
    MOST_SITES = 16384,
    STUMP_DEPTH = 2,
    SITES_FOR_EACH_THREAD = 32,
    SHORT_DEPTH = 8
};

/* Start-up may take all the whole stacks. So each period of the run, twice as long as the one
 * before, has a reserve of them. Most of that is for stacks that come again, as the steady state's
 * do. Whole walks are slow, so for the reserve a thread makes one for each 33 us of the run at
 * most.
 */
enum {
    WALK_NANOSECONDS = 32768,
    FIRST_PERIOD_BITS = 26,
    RESERVE_FOR_ANY = 192,
    RESERVE_SITES = 2048
};
enum { SIGHTING_BITS = 13, MOMENT_BITS = 22, KEPT_MOMENT_BITS = 16 };

/* Two stacks with the same 64-bit hash would be counted as one. */
typedef struct known_site {
    table_entry entry;
    survey_site *site;
    atomic_uint unloads; /* unload_count, when its files were last seen to be in place */
} known_site;

static hash_table known_sites;

static bare_frame frame_at(const stack_trace *trace, size_t index) {
    return recording_frame(trace->returns[index], loaded_file_at(trace->returns[index] - 1));
}

static __attribute__((noinline)) bool has_same_files(known_site *known, const stack_trace *trace) {
    unsigned unloads = unload_count;
    for (size_t index = 0; index < smaller(known->site->depth, trace->depth); index++)
        if (known->site->frames[index].file != frame_at(trace, index).file)
            return false;
    known->unloads = unloads;
    return true;
}

static bool is_for(void *entry, const void *trace) {
    known_site *known = entry;
    return LIKELY(known->unloads == unload_count) || has_same_files(known, trace);
}

static survey_site *find(uint64_t key, const stack_trace *trace) {
    const known_site *known = table_find(&known_sites, key, is_for, trace);
    return known ? known->site : NULL;
}

static survey_site *add(uint64_t key, survey_thread *thread, const open_path *path,
                        const hot_event *event, const stack_trace *trace, uint32_t depth) {
    thread->sites++;
    survey_site *site = ledger_new(sizeof *site + depth * sizeof *site->frames);
    site->thread = ledger_offset_of(thread);
    site->path = path ? ledger_offset_of(path_tally(path->path)) : 0;
    site->path_depth = path ? path->depth : 0;
    site->forbidden = event->forbidden;
    site->releases = event->releases;
    snprintf(site->what, sizeof site->what, "%s", event->what);
    site->depth = depth;
    for (size_t index = 0; index < depth; index++)
        site->frames[index] = frame_at(trace, index);
    ledger_publish(RECORD_SURVEY_SITE, site);
    known_site *known = arena_allocate(sizeof *known);
    *known = (known_site){.site = site, .unloads = unload_count};
    table_add(&known_sites, key, is_for, trace, known);
    return site;
}

static uint64_t key_of(uint64_t owner, const stack_trace *trace, uint32_t depth) {
    uint64_t hash = depth == trace->depth ? trace->hash : 0;
    for (size_t index = 0; depth != trace->depth && index < depth; index++)
        hash = hash_word(hash, trace->returns[index]);
    return hash_word(owner, hash);
}

/* Whether it was also seen in another moment, of about 4 ms. It may have been forgotten. */
static bool has_come_again(uint64_t key, uint64_t now) {
    static _Atomic uint64_t sightings[1 << SIGHTING_BITS];
    uint64_t sighting = key << KEPT_MOMENT_BITS | (uint16_t)(now >> MOMENT_BITS);
    uint64_t before = atomic_exchange_explicit(&sightings[key >> (64 - SIGHTING_BITS)], sighting,
                                               memory_order_relaxed);
    return before != sighting && before >> KEPT_MOMENT_BITS == sighting >> KEPT_MOMENT_BITS;
}

survey_site *survey_site_for(survey_thread *thread, const open_path *path, const hot_event *event,
                             const stack_trace *trace, uint64_t now) {
    atomic_size_t *used = &ledger_head()->surveyed_sites[path != NULL];
    size_t count = *used;
    atomic_size_t *reserve = &ledger_head()->reserve_sites[smaller(
        floor_log2(run_age_at(now) >> FIRST_PERIOD_BITS | 1), SURVEY_PERIODS - 1)];
    static THREAD_LOCAL uint64_t walks_for_reserve;
    bool has_reserve = count >= MOST_WHOLE_SITES && *reserve < RESERVE_SITES &&
                       walks_for_reserve < run_age_at(now) / WALK_NANOSECONDS;
    bool may_be_whole = count < MOST_WHOLE_SITES || has_reserve;
    walks_for_reserve += has_reserve;
    stack_trace walked;
    if (!trace) {
        unwind_innermost(event->from, &walked, may_be_whole ? STACK_DEPTH : SHORT_DEPTH);
        trace = &walked;
    }
    /* Instances of one plug-in share their sites. */
    uint64_t owner = hash_word(hash_word((uintptr_t)thread, (uintptr_t)event->what),
                               path ? hash_string(1, path->path->name) : 0);
    uint64_t key = key_of(owner, trace, trace->depth);
    survey_site *site = may_be_whole ? find(key, trace) : NULL;
    if (LIKELY(site))
        return site;
    if (count < MOST_WHOLE_SITES ||
        (may_be_whole && (*reserve < RESERVE_FOR_ANY || has_come_again(key, now)))) {
        ++*(count < MOST_WHOLE_SITES ? used : reserve);
        return add(key, thread, path, event, trace, trace->depth);
    }
    uint32_t depth = (uint32_t)smaller(SHORT_DEPTH, trace->depth);
    key = key_of(owner, trace, depth);
    if ((site = find(key, trace)))
        return site;
    bool is_favoured =
        thread->realtime_policy || thread->refused_policy || thread->sites < SITES_FOR_EACH_THREAD;
    if (count >= (is_favoured ? MOST_SITES : MOST_SHORT_SITES)) {
        depth = (uint32_t)smaller(depth, STUMP_DEPTH);
        key = key_of(owner, trace, depth);
        if ((site = find(key, trace)) || count >= MOST_STUMPS)
            return site;
    }
    ++*used;
    return add(key, thread, path, event, trace, depth);
}
