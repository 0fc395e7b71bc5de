#include "shim/hot/path.h"

#include "common/base/arena.h"
#include "common/base/free_list.h"
#include "common/base/hash_table.h"
#include "common/base/match.h"
#include "common/options/options.h"
#include "common/run/window.h"
#include "shim/heap/bypass.h"
#include "shim/report/recording.h"

#include <stdio.h>
#include <string.h>

atomic_uint paths_era = 1;
static hot_path *_Atomic all_paths;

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
    if (kind != PATH_LABEL) /* which has had its turn, before any entry */
        recording_get_ready();
    hot_path *path = arena_allocate(sizeof *path);
    path->name = memcpy(ledger_new(strlen(name) + 1), name, strlen(name));
    path->tally = new_tally(kind, ledger_offset_of(path->name), checks, check_count);
    ledger_publish(RECORD_TALLY, path->tally);
    path->has_own_tally = true;
    LIST_PUSH(all_paths, path);
    return path;
}

typedef struct named_path {
    table_entry entry;
    hot_path *path;
} named_path;

static hash_table by_name;

static bool has_key(void *entry, const void *wanted) {
    const hot_path *path = ((const named_path *)entry)->path;
    const tally_record *tally = path->tally;
    const path_key *key = wanted;
    return tally->kind == key->kind && path->is_assertion == key->is_assertion &&
           strcmp(path->name, key->name) == 0 && tally->check_count == key->check_count &&
           (!key->check_count ||
            memcmp(tally->checks, key->checks, key->check_count * sizeof *key->checks) == 0);
}

hot_path *path_find(const path_key *key) {
    const named_path *known = table_find(&by_name, hash_string(0, key->name), has_key, key);
    return known ? known->path : NULL;
}

hot_path *path_find_or_create(const path_key *key) {
    hot_path *path = path_find(key);
    if (path)
        return path;
    named_path *fresh = arena_allocate(sizeof *fresh);
    fresh->path = path_create(key->kind, key->name, key->checks, key->check_count);
    fresh->path->is_assertion = key->is_assertion;
    const named_path *first = table_add(&by_name, hash_string(0, key->name), has_key, key, fresh);
    if (first != fresh)
        path_tally(fresh->path)->name = 0; /* leaves it out of the summary */
    return first->path;
}

static void add_remark(ledger_offset *remarks, const char *remark) {
    const char *earlier = *remarks ? ledger_at(*remarks) : "";
    if (strstr(earlier, remark))
        return;
    size_t size = strlen(earlier) + sizeof "; " + strlen(remark);
    char *joined = ledger_new(size);
    snprintf(joined, size, "%s%s%s", earlier, *earlier ? "; " : "", remark);
    *remarks = ledger_offset_of(joined);
}

void path_remark(hot_path *path, const char *remark) {
    add_remark(&path_tally(path)->remark, remark);
}

void path_remark_on_file(hot_path *path, const char *remark) {
    tally_record *tally = path_tally(path);
    if (!tally->remark || !strstr(ledger_at(tally->remark), remark))
        add_remark(&tally->other_files, remark);
}

static bool is_this_process(const tally_record *tally) {
    return !ledger_offset_of(tally) || ledger_at(tally->header.process) == ledger_process();
}

/* A forked child carries on its parent's warm-up, in a tally of its own. */
tally_record *path_tally(hot_path *path) {
    if (path->has_own_tally)
        return path->tally;
    tally_record *tally = path->tally;
    if (is_this_process(tally)) {
        path->has_own_tally = true;
        return tally;
    }
    tally_record *own = new_tally(tally->kind, tally->name, tally->checks, tally->check_count);
    own->header.process = ledger_offset_of(ledger_process());
    own->entries = own->inherited_entries = path->entries_at_fork;
    own->warm_until = tally->warm_until;
    own->inlined_copies = tally->inlined_copies;
    own->remark = tally->remark;
    own->other_files = tally->other_files;
    if (atomic_compare_exchange_strong(&path->tally, &tally, own))
        ledger_publish(RECORD_TALLY, own);
    path->has_own_tally = true;
    return path->tally;
}

void paths_restart_warmup(void) {
    if (!options.warmup.entries && !options.warmup.nanoseconds)
        return;
    for (hot_path *path = all_paths; path; path = path->next) {
        if (path->is_assertion || path->tally->kind >= PATH_CYCLE)
            continue;
        tally_record *tally = path_tally(path);
        tally->checked = tally_was_checked(tally);
        path->lane_place = 0;
        path->is_warm = path->hosts_are_warm = false;
        path->entries_before = tally->entries;
        path->host_entries_before = tally->host_entries;
        tally->warm_until =
            tally->open_while_warming ? monotonic_nanoseconds() + options.warmup.nanoseconds : 0;
    }
    paths_era++;
}

void paths_before_fork(void) {
    for (hot_path *path = all_paths; path; path = path->next)
        if (is_this_process(path->tally))
            path->entries_at_fork = tally_entries(path->tally);
}

void paths_after_fork(void) {
    for (hot_path *path = all_paths; path; path = path->next) {
        path->lane_place = 0;
        path->is_warm = path->hosts_are_warm = path->has_own_tally = false;
        path->host_entries_before = 0;
    }
    paths_era++;
}

void paths_settle(void) {
    for (hot_path *path = all_paths; path; path = path->next)
        if (is_this_process(path->tally) && !run_was_stopped()) {
            path->tally->outlasted_start = run_has_started();
            path->tally->checked = tally_was_checked(path->tally);
        }
}
