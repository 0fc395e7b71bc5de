/* A hot path, of any kind, and one entry of it. */
#pragma once

#include "common/ledger.h"

typedef struct hot_path {
    /* The tally's entries, from when an entry needs nothing more than to be counted. */
    atomic_uint_fast64_t *_Atomic counter;
    tally_record *_Atomic tally;
    const char *name;
    uint64_t entries_at_fork;
    struct hot_path *next, *next_by_name;
} hot_path;

typedef struct hot_entry {
    hot_path *path;  /* null if the entry is not open */
    uint64_t number; /* 0 in an inlined copy */
    uint32_t allocations, frees;
    bool began_warming; /* under a timed warm-up */
} hot_entry;

/* `checks` are the options' checks (options.h) that this path is evidence for. Takes no lock. */
hot_path *path_create(path_kind kind, const char *name, const uint32_t *checks, size_t check_count);
/* The same for a function, but a library that is loaded again gets its old path. One thread at a time. */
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

/* Returns false if entry_open_slowly must do the rest. */
static inline bool entry_open_quickly(hot_entry *entry, hot_path *path) {
    atomic_uint_fast64_t *counter = path->counter;
    *entry = (hot_entry){.path = path, .number = counter ? ++*counter : 0};
    return counter != NULL;
}

static inline void entry_open(hot_entry *entry, hot_path *path) {
    if (!entry_open_quickly(entry, path))
        entry_open_slowly(entry);
}

static inline void entry_close(hot_entry *entry) {
    if (entry->began_warming)
        entry_stop_warming(entry, true);
    entry->path = NULL;
}
