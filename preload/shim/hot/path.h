/* A hot path of any kind. */
#pragma once

#include "common/run/ledger.h"

typedef struct hot_path {
    _Atomic uint32_t lane_place; /* 0 until the warm-up is over, or if the lanes are full */
    atomic_bool is_warm;         /* an entry needs nothing more than to be counted */
    atomic_bool hosts_are_warm;  /* nor does one of a function that holds an inlined copy */
    atomic_bool is_in_doubt;     /* the run has been failed for a stack that could not be walked */
    atomic_bool has_own_tally;   /* false after a fork, until path_tally has run */
    bool is_assertion;           /* no warm-up or budget applies */
    /* The tally's counts when the warm-up last began. */
    _Atomic uint64_t entries_before, host_entries_before;
    tally_record *_Atomic tally;
    const char *name;
    const char *hint; /* for each of its findings that has no other, or null */
    uint64_t entries_at_fork;
    struct hot_path *next;
} hot_path;

/* Rises after any path's `lane_place` has been taken away. Never 0. */
extern atomic_uint paths_era __attribute__((visibility("hidden")));

/* `checks` are the options' checks (options.h) that this path is evidence for. Takes no lock. */
hot_path *path_create(path_kind kind, const char *name, const uint32_t *checks, size_t check_count);

/* What makes two paths the same. */
typedef struct path_key {
    path_kind kind;
    const char *name;
    const uint32_t *checks;
    size_t check_count;
    bool is_assertion;
} path_key;

/* Only for paths that the second has made. Null if there is none. */
hot_path *path_find(const path_key *key);
hot_path *path_find_or_create(const path_key *key);

/* Adds a limit of the check to the path's evidence. */
void path_remark(hot_path *path, const char *remark);
/* On a file that may hold further matches of its pattern. */
void path_remark_on_file(hot_path *path, const char *remark);
/* This process's counts. */
tally_record *path_tally(hot_path *path);
/* Every path begins its warm-up afresh. */
void paths_restart_warmup(void);
void paths_before_fork(void);
void paths_after_fork(void);
/* Settles, at exit, whether entries that are still open have outlasted START and their warm-up. */
void paths_settle(void);
