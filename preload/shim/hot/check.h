/* Decides whether a call is a finding. */
#pragma once

#include "common/base/calls.h"
#include "shim/hot/entry.h"
#include "shim/hot/open_paths.h"
#include "shim/report/findings.h"

#include <stdbool.h>
#include <stddef.h>

/* Something that a hot path must not do. */
typedef struct hot_event {
    forbidden_kind forbidden;
    const char *what; /* lasts, and is the same pointer for each repeat */
    registers from;
    uint64_t size, count;

    void (*explain)(text *detail, const incident *what); /* may be null */
    const void *detail;                                  /* for that */
    /* For page faults, which are read later: where the program is by then, when they happened, and
     * their stack unless that is not known. */
    registers now;
    uint64_t time;
    stack_copy *copy;
    int only_count_is_known; /* the errno that refused samples; `time` is then the earliest possible
                              */
    hot_entry *entry;        /* if set, it is another thread's, and is charged alone */
    const char *hint, *hint_for_thread; /* the second is for a whole thread; both may be null */
    const void *function;               /* of a lock, which may be one of CYCLE */
    const void *block;                  /* these two are about the heap */
    bool releases;
    bool is_around_thread; /* it is no finding of a whole thread's */
} hot_event;

/* Both return whether it is a finding. Call them inside the shim, on its stack. */
bool hot_check_event(const hot_event *event);
/* For heap_hooks. */
bool hot_check(heap_call call, const void *block, size_t size, bool releases);

typedef struct forbidden_call {
    const hot_path *function; /* of FORBID_FUNCTIONS */
    bool is_finding;
} forbidden_call;

/* Own work, for a forbidden_call that the trampoline has seen. */
void hot_check_function(void *argument);

/* From now on each event goes to `observer` in place of the check, whether or not a hot path is
 * open. What exit runs, and a thread's end, is left out. `trace` is null if the stack has not been
 * walked. */
typedef void hot_observer(const hot_event *event, const open_paths *open, const stack_trace *trace);
void hot_check_observe(hot_observer *observer);

enum { THREAD_ENTRIES = 2 };
/* `entries_of` gives that many for a thread, which make the whole of it hot if open. Those of the
 * calling thread are brought up to date first. */
void hot_check_threads(hot_entry *(*entries_of)(pthread_t thread));

/* Those, or null. */
hot_entry *hot_entries_of(pthread_t thread);

/* Under the terminating allocator, main is one hot path for all threads. */
bool checks_whole_program(void);
void hot_program_begin(void);
void hot_program_end(bool main_ran);
