/* The options. One table in options.c declares them; parsing, HELP and the launcher's flags all
 * come from it. */
#pragma once

#include "common/base/calls.h"
#include "common/base/text.h"

#define OPTION_PREFIX "ALLOC_SHIM_"

typedef enum option_id {
    OPTION_ALLOCATOR,
    OPTION_HOT_FUNCTIONS,
    OPTION_HOT_THREADS,
    OPTION_HOT_REALTIME,
    OPTION_HOT_CALLBACKS,
    OPTION_CYCLE,
    OPTION_FORBID,
    OPTION_FORBID_FUNCTIONS,
    OPTION_ALLOW_CALLS,
    OPTION_START,
    OPTION_WARMUP,
    OPTION_BUDGET,
    OPTION_ALLOW_FREE,
    OPTION_ON_ERROR,
    OPTION_SUPPRESSIONS,
    OPTION_WRITE_SUPPRESSIONS,
    OPTION_GUARD,
    OPTION_QUARANTINE,
    OPTION_LEAKS,
    OPTION_LIMIT,
    OPTION_FAIL_AT,
    OPTION_STATS,
    OPTION_SURVEY,
    OPTION_WRAPPERS,
    OPTION_STACKS,
    OPTION_LOG,
    OPTION_JSON,
    OPTION_FOLDED,
    OPTION_HELP,
    OPTION_COUNT
} option_id;

typedef enum allocator_choice {
    USE_JEMALLOC,
    USE_DEFAULT,
    USE_TERMINATING,
    USE_DEBUG,
    USE_PLUGIN
} allocator_choice;

typedef enum realtime_rule { REALTIME_OFF, REALTIME_GRANTED, REALTIME_REQUESTED } realtime_rule;

typedef struct pattern_list {
    const char **items;
    size_t count;
} pattern_list;

#define START_MANUAL UINT64_MAX

typedef struct warmup_span {
    uint64_t entries, nanoseconds; /* at most one is not 0 */
} warmup_span;

typedef struct failure_plan {
    size_t number;
    bool lasting;
    uint64_t site; /* in place of a number: the first allocation with this stack */
} failure_plan;

typedef struct shim_options {
    allocator_choice allocator;
    pattern_list hot_functions, hot_threads, hot_callbacks, cycle, forbid_functions, allow_calls,
        wrappers;
    /* All that files are searched for: HOT_FUNCTIONS, FORBID_FUNCTIONS, and then CYCLE, or in a
     * survey without that, the usual waits. */
    pattern_list functions;
    uint64_t start; /* nanoseconds from the run's beginning, or START_MANUAL */
    realtime_rule hot_realtime;
    bool forbid[FORBIDDEN_KINDS];
    bool allow_free, keep_going, leaks, stats, survey, full_stacks, help;
    warmup_span warmup;
    size_t budget, quarantine, limit;
    int guard; /* an alloc_guard */
    failure_plan fail_at;
    const char *given[OPTION_COUNT]; /* each value without its blanks, paths absolute; or null */
} shim_options;

extern shim_options options;

typedef struct option_row {
    const char *name;
    /* May replace `*value` by a normal form. Sets errno if a system call explains a refusal. */
    bool (*parse)(const char **value, void *field);
    void *field;
    const char *initial, *accepts, *help;
} option_row;

extern const option_row option_table[OPTION_COUNT];

/* Fills in `options`. On failure `error` says why. A process that has `inherited` them may have
 * another user or root, so it need not be able to reach the files that they name. */
bool options_parse(char *const *environment, bool inherited, text *error);
void options_print_help(text *out);
bool option_is_switch(option_id id);
bool option_is_path(option_id id);
bool option_is_list(option_id id);

/* The checks that a run must prove it made: each of `functions`, each thread pattern, each
 * callback pattern, and last HOT_REALTIME. */
static inline size_t wait_check(size_t pattern) {
    return options.hot_functions.count + options.forbid_functions.count + pattern;
}

static inline size_t thread_check(size_t pattern) {
    return options.functions.count + pattern;
}
static inline size_t callback_check(size_t pattern) {
    return thread_check(options.hot_threads.count) + pattern;
}
static inline size_t realtime_check(void) {
    return callback_check(options.hot_callbacks.count);
}
static inline size_t check_count(void) {
    return realtime_check() + (options.hot_realtime != REALTIME_OFF);
}

/* The option that asks for a check, and its pattern, which is null for HOT_REALTIME. */
option_id option_of_check(size_t check, const char **pattern);

static inline bool functions_are_named(void) {
    return options.hot_functions.count || options.forbid_functions.count || options.cycle.count;
}

/* Whether any option marks hot paths. */
static inline bool marks_paths(void) {
    return check_count() > options.forbid_functions.count;
}

/* By ALLOW_CALLS. */
bool call_is_allowed(const char *name);
/* Whether one of its patterns has matched any name that this was asked about. */
bool allowance_has_matched(size_t index);

/* Whether any thread may matter as a whole. */
static inline bool checks_threads(void) {
    return options.hot_threads.count || options.hot_realtime || options.survey;
}

static inline bool forbids_blocking(void) {
    return options.forbid[FORBID_LOCKS] || options.forbid[FORBID_SYSCALLS] ||
           options.forbid[FORBID_FAULTS];
}

static inline const char *allocator_name(void) {
    static const char *const names[] = {"jemalloc", "default", "terminating", "debug"};
    return options.allocator == USE_PLUGIN ? options.given[OPTION_ALLOCATOR]
                                           : names[options.allocator];
}
