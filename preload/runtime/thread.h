/* What the shim knows about the calling thread. */
#pragma once

#include "common/calls.h"
#include "hot/entry.h"

#include <pthread.h>

enum { LABELS_TRACKED = 16, READABLE_PAGES = 32 };

typedef struct open_label {
    hot_entry entry;
    uintptr_t stack_position;
} open_label;

typedef struct thread_state {
    /* While any of these is set, calls leave the fast path. */
    union {
        uint32_t any;
        struct {
            bool inside;   /* the shim itself is running: its calls are not checked or counted */
            bool watched;  /* `scopes` is not empty */
            bool labelled; /* `label_depth` is not 0 */
            bool named;    /* `by_name` is open; other threads set this too */
        };
    } divert;
    unsigned label_depth;
    struct scope *scopes, *spare_scopes;
    lane_record *lane; /* x86_64/layout.h has the offsets up to here */
    struct thread_counters *counters;
    const uintptr_t *origin; /* the frame of the heap call that is being served, or null */
    heap_call call;
    unsigned allow_depth;
    bool enrolled, finished, new_has_failed;
    size_t findings, inner_calls, scope_misses;
    uintptr_t stack_in_use; /* set when the program starts to exit: nothing below is its own */
    uintptr_t argument;     /* of its start routine, inverted so that it hides no leak */
    hot_entry by_name, by_policy;
    pid_t tid;
    struct thread_state *next; /* see hot/threads.c */
    open_label labels[LABELS_TRACKED];
    uintptr_t readable_pages[READABLE_PAGES];
} thread_state;

extern _Thread_local thread_state this_thread
    __attribute__((tls_model("initial-exec"), visibility("hidden")));

/* Initial-exec storage is at the same distance from every thread's handle. */
static inline thread_state *thread_state_of(pthread_t thread) {
    return (thread_state *)((uintptr_t)&this_thread - (uintptr_t)pthread_self() +
                            (uintptr_t)thread);
}

/* Returns what to pass to shim_leave. */
static inline bool shim_enter(void) {
    bool was_inside = this_thread.divert.inside;
    this_thread.divert.inside = true;
    atomic_signal_fence(memory_order_seq_cst);
    return was_inside;
}

static inline void shim_leave(bool was_inside) {
    atomic_signal_fence(memory_order_seq_cst);
    this_thread.divert.inside = was_inside;
}

/* Has the thread's scopes, lane and counters passed on when it ends. */
void thread_enrol(void);
/* The thread's own work is over: what follows is the runtime's tear-down. */
void thread_finish(void);
