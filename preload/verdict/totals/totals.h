/* The ledger boiled down: what the summary, the JSON report and the exit status are made from. */
#pragma once

#include "common/run/history.h"
#include "verdict/findings/finding.h"
#include "verdict/suppressions/suppressions.h"

typedef enum totals_of { OF_PROCESS, OF_RUN, OF_LEDGER } totals_of;

typedef struct path_total {
    const char *name;
    const char *remark, *other_files;      /* see tally_record; null if there are none */
    const char *exercised, *not_exercised; /* null but under --exercise */
    path_kind kind;
    uint64_t entries, host_entries, allocations, frees, findings;
    uint64_t blocked[FORBIDDEN_KINDS];
    uint64_t hot_nanoseconds, processor_nanoseconds, wakeups; /* of whole threads */
    uint64_t warmup_calls, unjudged_calls;
    /* Never null. It holds the doubts that were confirmed, and has its ranges in order. */
    const entry_history *history;
    uint64_t longest; /* about the highest number that an entry had */
    uint32_t inlined_copies;
    bool checked, has_history;
} path_total;

typedef struct finding_total {
    const finding_record *first;
    uint64_t count, bytes;
} finding_total;

typedef struct test_total {
    const char *name;
    uint64_t findings;
} test_total;

typedef struct problem {
    int status; /* STATUS_FINDINGS for a check that never ran, else STATUS_CANNOT_CHECK */
    const char *message;
    bool already_printed;
} problem;

typedef struct run_totals {
    ARRAY(path_total) paths;       /* by name */
    ARRAY(finding_total) findings; /* most frequent first; leaks last, largest first */
    ARRAY(test_total) tests;       /* by name */
    ARRAY(problem) problems;
    ARRAY(const suppression *) unused;
    totals_of extent; /* of the paths */
    uint64_t suppressed;
    size_t processes;
    const char *allocator; /* null without statistics */
    heap_statistics statistics;
} run_totals;

/* With a `coverage` beyond OF_PROCESS, it also judges whether each check ran. */
run_totals totals_make(totals_of findings, totals_of coverage);
/* The newest process with this id, or null if it has come to a verdict. */
const process_record *process_unfinished(pid_t pid);
run_totals totals_of_findings_in(const process_record *process);
void totals_add_problem(run_totals *summary, int status, const char *message);
/* 0, STATUS_FINDINGS or STATUS_CANNOT_CHECK. */
int totals_verdict(const run_totals *summary);
void totals_free(run_totals *summary);

static inline bool path_ran(const path_total *path) {
    return path->entries || path->host_entries;
}

static inline bool path_has_thread_figures(const path_total *path) {
    return is_whole_thread(path->kind) && path->hot_nanoseconds;
}

static inline const char *path_kind_name(path_kind kind) {
    static const char *const names[] = {"label",   "function", "thread", "realtime",
                                        "program", "callback", "cycle"};
    return names[kind];
}

bool finding_is_more_important(const finding_total *a, const finding_total *b);
bool record_belongs(const record *header, totals_of extent);
