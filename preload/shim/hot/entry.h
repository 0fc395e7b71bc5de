/* One entry of a hot path, and the warm-up. */
#pragma once

#include "shim/hot/path.h"

#include <pthread.h>

#define COUNTED_IN_LANE (1UL << 63)
/* The number of an entry that began while the run was not checking, until entry_catch_up. */
#define NOT_COUNTED_YET (1UL << 62)

typedef struct hot_entry {
    hot_path *path;            /* null if the entry is not open */
    uint64_t number;           /* 0 in an inlined copy; see entry_number */
    struct entry_notes *notes; /* null until it has done anything; see notes.h */
    bool began_warming;        /* under a timed warm-up or before START */
    bool is_excused;           /* its thread is in the call that ends it */
    uint32_t limit;            /* an assertion's budget */
} hot_entry;

/* For a check that must prepare each thread. All are own work. */
typedef struct entry_watcher {
    void (*thread_enters)(void); /* before a thread's first entry of a function or a label */
    /* Before one of any thread's whole entries begins or ends. `tid` is 0 if it has not begun to
     * run. */
    void (*thread_changes)(pthread_t thread, pid_t tid, bool will_be_hot);
    void (*path_begins)(hot_path *path);  /* at the first entry of each path, in each process */
    void (*host_entered)(hot_path *path); /* once for each path, in each process */
} entry_watcher;

extern const entry_watcher *entries_watcher __attribute__((visibility("hidden"))); /* or null */

/* These three change no vector register, and make a system call only the first time. */
void entry_open_slowly(hot_entry *entry);
/* A function that holds an inlined copy of the path has been entered. */
void path_enter_host(hot_path *path);
/* `ran_until_now` is false if it is not known when the entry ended. */
void entry_close_slowly(hot_entry *entry, bool ran_until_now);
/* run_is_checking, for a caller that may be outside the shim. */
bool checks_are_on(void);
/* Makes the calling thread ready for entries of the path, which are not opened here. */
tally_record *entry_prepare(hot_path *path);
/* Inside the shim, once the run is checking: counts an entry that has been open since before. */
void entry_catch_up(hot_entry *entry, hot_path *path);
/* Is called, if not null, before a thread's first entry of a function, a callback or a label. */
extern void (*first_entry_hook)(void) __attribute__((visibility("hidden")));

/* At `time` on the monotonic clock, or with 0, now. */
bool entry_is_warming(const hot_entry *entry, hot_path *path, uint64_t time);

/* Which entry of its path this is, for an entry of the calling thread. Entries that other threads
 * have made since it began count as earlier ones. */
uint64_t entry_number(const hot_entry *entry, hot_path *path);

/* `lane` is the calling thread's, or null. Returns false if entry_open_slowly must do the rest. */
static inline bool entry_open_quickly(hot_entry *entry, hot_path *path, lane_record *lane) {
    uint32_t place = atomic_load_explicit(&path->lane_place, memory_order_relaxed);
    *entry = (hot_entry){.path = path};
    if (__builtin_expect(lane && place, 1))
        entry->number = ++lane->entries[place] | COUNTED_IN_LANE;
    else if (lane && path->is_warm)
        entry->number = ++path->tally->entries;
    return entry->number != 0;
}

static inline void entry_open(hot_entry *entry, hot_path *path, lane_record *lane) {
    if (!entry_open_quickly(entry, path, lane))
        entry_open_slowly(entry);
}

static inline bool entry_needs_closing(const hot_entry *entry) {
    return entry->began_warming || entry->notes;
}

static inline void entry_close(hot_entry *entry) {
    if (entry_needs_closing(entry))
        entry_close_slowly(entry, true);
    entry->path = NULL;
}
