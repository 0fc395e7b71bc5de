/* A hot path, of any kind, and one entry of it. */
#pragma once

#include "common/ledger.h"

typedef struct hot_path {
    _Atomic uint32_t lane_place; /* 0 until the warm-up is over, or if the lanes are full */
    atomic_bool is_warm;         /* an entry needs nothing more than to be counted */
    atomic_bool hosts_are_warm;  /* nor does one of a function that holds an inlined copy */
    tally_record *_Atomic tally;
    const char *name;
    uint64_t entries_at_fork;
    struct hot_path *next, *next_by_name;
} hot_path;

#define COUNTED_IN_LANE (1UL << 63)

typedef struct hot_entry {
    hot_path *path;  /* null if the entry is not open */
    uint64_t number; /* 0 in an inlined copy; see entry_number */
    uint32_t allocations, frees;
    bool began_warming; /* under a timed warm-up */
} hot_entry;

/* `checks` are the options' checks (options.h) that this path is evidence for. Takes no lock. */
hot_path *path_create(path_kind kind, const char *name, const uint32_t *checks, size_t check_count);
/* The same for a function, but a library that is loaded again gets its old path. One thread at a
 * time. */
hot_path *path_for_function(const char *name, const uint32_t *checks, size_t check_count);
/* This process's counts. */
tally_record *path_tally(hot_path *path);
void paths_before_fork(void);
void paths_after_fork(void);
/* Settles, at exit, whether entries that are still open have outlasted their warm-up. */
void paths_settle(void);

void entry_open_slowly(hot_entry *entry);
/* A function that holds an inlined copy of the path has been entered. */
void path_enter_host(hot_path *path);
/* `ran_until_now` is false if it is not known when the entry ended. */
void entry_stop_warming(hot_entry *entry, bool ran_until_now);
bool entry_is_warming(const hot_entry *entry, hot_path *path);

/* Which entry of its path this is, for an entry of the calling thread. Entries that other threads
 * have made since it began count as earlier ones. */
uint64_t entry_number(const hot_entry *entry, hot_path *path);
/* Leaves an ending thread's lane for the next thread. */
void lane_pass_on(void);

/* `lane` is the calling thread's, or null. Returns false if entry_open_slowly must do the rest. */
static inline bool entry_open_quickly(hot_entry *entry, hot_path *path, lane_record *lane) {
    uint32_t place = atomic_load_explicit(&path->lane_place, memory_order_relaxed);
    *entry = (hot_entry){.path = path};
    if (__builtin_expect(lane && place, 1))
        entry->number = ++lane->entries[place] | COUNTED_IN_LANE;
    else if (path->is_warm && !place)
        entry->number = ++path->tally->entries;
    return entry->number != 0;
}

static inline void entry_open(hot_entry *entry, hot_path *path, lane_record *lane) {
    if (!entry_open_quickly(entry, path, lane))
        entry_open_slowly(entry);
}

static inline void entry_close(hot_entry *entry) {
    if (entry->began_warming)
        entry_stop_warming(entry, true);
    entry->path = NULL;
}
