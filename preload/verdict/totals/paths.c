#include "verdict/totals/paths.h"

#include "common/base/arena.h"
#include "common/run/window.h"
#include "verdict/totals/histories.h"
#include "verdict/totals/waits.h"

#include <string.h>

static bool path_before(const void *left, const void *right) {
    const path_total *a = left;
    const path_total *b = right;
    int order = strcmp(a->name, b->name);
    return order ? order < 0 : a->kind < b->kind;
}

static void take_off_dismissed(path_total *path, const tally_record *tally) {
    ledger_offset own = ledger_offset_of(tally);
    LEDGER_EACH (incident_record, what, RECORD_INCIDENT) {
        if (what->state != INCIDENT_DISMISSED ||
            (what->doubtful_tallies[0] != own && what->doubtful_tallies[1] != own))
            continue;
        uint64_t *charged = what->facts.forbidden  ? &path->blocked[what->facts.forbidden]
                            : what->facts.releases ? &path->frees
                                                   : &path->allocations;
        *charged -= smaller(*charged, what->count);
    }
}

static path_total total_of(const tally_record *tally) {
    static const entry_history nothing;
    path_total path = {.name = ledger_at(tally->name),
                       .kind = PATH_CALLBACK,
                       .warmup_calls = tally->warmup_calls,
                       .history = &nothing};
    for (forbidden_kind kind = 0; kind < FORBIDDEN_KINDS; kind++)
        path.blocked[kind] = tally->blocked[kind];
    path.allocations = tally->allocations;
    path.frees = tally->frees;
    if (tally->kind >= PATH_WARM_UP)
        return path;
    uint64_t entries = tally->kind == PATH_CYCLE ? 0 : tally_counted_entries(tally);
    path = (path_total){.name = path.name,
                        .remark = ledger_at(tally->remark),
                        .other_files = ledger_at(tally->other_files),
                        .kind = tally->kind,
                        .entries = entries - smaller(entries, tally->inherited_entries),
                        .host_entries = tally->host_entries,
                        .allocations = tally->allocations,
                        .frees = tally->frees,
                        .hot_nanoseconds = tally->hot_nanoseconds,
                        .processor_nanoseconds = tally->processor_nanoseconds,
                        .wakeups = tally->wakeups,
                        .warmup_calls = path.warmup_calls,
                        .unjudged_calls = tally->unjudged_calls,
                        .history = &nothing,
                        .longest = entries,
                        .inlined_copies = tally->inlined_copies,
                        .checked = tally_was_checked(tally)};
    for (forbidden_kind kind = 0; kind < FORBIDDEN_KINDS; kind++)
        path.blocked[kind] = tally->blocked[kind];
    if (is_whole_thread(tally->kind))
        take_off_dismissed(&path, tally);
    return path;
}

static void add_to(path_total *sum, const path_total *path) {
    sum->entries += path->entries;
    sum->host_entries += path->host_entries;
    sum->allocations += path->allocations;
    sum->frees += path->frees;
    sum->hot_nanoseconds += path->hot_nanoseconds;
    sum->processor_nanoseconds += path->processor_nanoseconds;
    sum->wakeups += path->wakeups;
    sum->warmup_calls += path->warmup_calls;
    sum->unjudged_calls += path->unjudged_calls;
    sum->longest = larger(sum->longest, path->longest);
    sum->inlined_copies = (uint32_t)larger(sum->inlined_copies, path->inlined_copies);
    for (forbidden_kind kind = 0; kind < FORBIDDEN_KINDS; kind++)
        sum->blocked[kind] += path->blocked[kind];
    sum->remark = sum->remark ? sum->remark : path->remark;
    sum->other_files = sum->other_files ? sum->other_files : path->other_files;
    sum->checked |= path->checked;
}

path_total *paths_next_named(const run_totals *summary, const char *name, path_total *after) {
    path_total *paths = summary->paths.items;
    size_t first = after ? (size_t)(after + 1 - paths) : 0;
    for (size_t end = after ? 0 : summary->paths.count; first < end;) {
        size_t middle = (first + end) / 2;
        if (strcmp(paths[middle].name, name) < 0)
            first = middle + 1;
        else
            end = middle;
    }
    return first < summary->paths.count && strcmp(paths[first].name, name) == 0 ? &paths[first]
                                                                                : NULL;
}

path_total *path_of_tally(const run_totals *summary, const tally_record *tally) {
    if (!tally || !tally->name || !record_belongs(&tally->header, summary->extent))
        return NULL;
    path_total *path = NULL;
    while ((path = paths_next_named(summary, ledger_at(tally->name), path)) &&
           path->kind != tally->kind) {
    }
    return path;
}

/* A thread that has only waited once, and done nothing since, is not worth a mention. */
static void count_cycles(run_totals *summary) {
    LEDGER_EACH (const wait_record, wait, RECORD_WAIT) {
        const tally_record *tally = ledger_at(wait->tally);
        path_total *path = path_of_tally(summary, tally);
        if (path) {
            path->entries += wait_count(wait);
            path->longest += wait_count(wait) / larger(tally->entries, 1);
        }
    }
    size_t kept = 0;
    EACH (path, summary->paths) {
        if (path->kind != PATH_CYCLE || path->entries || path->unjudged_calls)
            summary->paths.items[kept++] = *path;
    }
    summary->paths.count = kept;
}

static void add_limits(run_totals *summary) {
    text limits = {0};
    LEDGER_EACH (const note_record, note, RECORD_LIMIT) {
        if (record_belongs(&note->header, summary->extent))
            text_printf(&limits, "%s%s", limits.length ? "; " : "", note->text);
    }
    EACH (path, summary->paths) {
        text joined = {0};
        if (!limits.length)
            break;
        text_printf(&joined, "%s%s%s", limits.bytes, path->other_files ? "; " : "",
                    path->other_files ? path->other_files : "");
        path->other_files = arena_keep(&joined);
    }
    text_free(&limits);
}

void paths_total(run_totals *summary, totals_of extent) {
    ARRAY(path_total) all = {0};
    summary->extent = extent;
    LEDGER_EACH (const tally_record, tally, RECORD_TALLY) {
        if (tally->name && (tally->kind <= PATH_CYCLE || tally->kind >= PATH_WARM_UP) &&
            record_belongs(&tally->header, extent))
            ARRAY_ADD(all, total_of(tally));
    }
    ARRAY_SORT(all, path_before);
    path_total *sum = NULL;
    EACH (path, all) {
        if (sum && !path_before(sum, path))
            add_to(sum, path);
        else if ((sum = ARRAY_EXTEND(summary->paths, 1)))
            *sum = *path;
    }
    ARRAY_FREE(all);
    count_cycles(summary);
    add_limits(summary);
    histories_total(summary);
}
