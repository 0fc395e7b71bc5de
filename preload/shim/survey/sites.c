#include "shim/survey/sites.h"

#include "common/base/arena.h"
#include "common/base/hash_table.h"
#include "common/base/match.h"
#include "common/run/ledger_memory.h"
#include "shim/process/symbols/loaded_files.h"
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
    ledger_head()->surveyed_sites[path != NULL]++;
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
    uint64_t key = owner + depth;
    for (size_t index = 0; index < depth; index++)
        key = hash_word(key, trace->returns[index]);
    return key;
}

survey_site *survey_site_for(survey_thread *thread, const open_path *path, const hot_event *event,
                             const stack_trace *trace) {
    size_t count = ledger_head()->surveyed_sites[path != NULL];
    uint32_t depth = count < MOST_WHOLE_SITES ? STACK_DEPTH : SHORT_DEPTH;
    stack_trace walked;
    if (!trace) {
        unwind_innermost(event->from, &walked, depth);
        trace = &walked;
    }
    depth = (uint32_t)smaller(depth, trace->depth);
    /* Instances of one plug-in share their sites. */
    uint64_t owner = hash_word(hash_word((uintptr_t)thread, (uintptr_t)event->what),
                               path ? hash_string(1, path->path->name) : 0);
    uint64_t key =
        depth == trace->depth ? hash_word(owner, trace->hash) : key_of(owner, trace, depth);
    survey_site *site = find(key, trace);
    if (LIKELY(site))
        return site;
    bool is_favoured =
        thread->realtime_policy || thread->refused_policy || thread->sites < SITES_FOR_EACH_THREAD;
    if (count < (is_favoured ? MOST_SITES : MOST_SHORT_SITES))
        return add(key, thread, path, event, trace, depth);

    depth = (uint32_t)smaller(depth, STUMP_DEPTH);
    key = key_of(owner, trace, depth);
    site = find(key, trace);
    return site || count >= MOST_STUMPS ? site : add(key, thread, path, event, trace, depth);
}
