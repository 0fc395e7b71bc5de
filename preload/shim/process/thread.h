/* What every part of the shim needs to know about the calling thread. Features keep their own. */
#pragma once

#include "common/base/calls.h"
#include "support/numbers.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>

#define THREAD_LOCAL _Thread_local __attribute__((tls_model("initial-exec")))

/* Reasons, beside watched functions, labels and cycles, to look at a thread's calls. */
typedef enum thread_mark {
    MARK_WHOLE = 1,   /* it is hot as a whole, or may turn out to be; set by `threads` */
    MARK_TRAPPED = 2, /* its system calls are trapped off hot paths too; set by `signals` */
    MARK_FORCED = 4,  /* the same, for the length of one call into the C library */
    MARK_HOLDING = 8  /* the same, while a SIGSYS is held back */
} thread_mark;

typedef struct thread_state {
    /* While any of these is set, calls leave the fast path. */
    union {
        uint64_t any;
        struct {
            bool inside;   /* the shim itself is running: its calls are not checked or counted */
            bool labelled; /* it is between a begin and an end; set by hot/labels.c */
            uint8_t marks; /* thread_mark, which other threads change too */
            bool cycling;  /* it is in a cycle; set by hot/cycles and the trampoline */
            char unused[3];
            bool
                watched; /* it may be in a watched function; set by hot/scopes and the trampoline */
        };
    } divert;
    /* 1 if any of those but the first is set, else 0: a form that the kernel can read. Only this
     * file and the trampoline write it. */
    bool may_be_hot;
    const intptr_t *fault_link; /* see fault_log.h for these two */
    uint64_t faults_seen;
    heap_call call;
    const uintptr_t *origin; /* the frame of the heap call that is being served, or null */
    bool enrolled, finished;
    uintptr_t stack_in_use; /* set when the program starts to exit: nothing below is its own */
} thread_state;

extern THREAD_LOCAL thread_state this_thread __attribute__((visibility("hidden")));

/* A THREAD_LOCAL variable is at the same distance from every thread's handle. Its address is hidden
 * from the compiler, since GCC 14 would subtract it in a way that the assembler rejects. */
static inline uintptr_t distance_from_handle(const void *variable) {
    __asm__("" : "+r"(variable));
    return (uintptr_t)variable - (uintptr_t)pthread_self();
}

/* Another thread's copy of such a variable. */
#define OF_THREAD(variable, thread)                                                                \
    ((__typeof__(variable) *)((uintptr_t)(thread) + distance_from_handle(&(variable))))

static inline uint8_t thread_marks(void) {
    return __atomic_load_n(&this_thread.divert.marks, __ATOMIC_RELAXED);
}

/* Whether a hot path may be open. */
static inline bool thread_is_marked(void) {
    return this_thread.divert.watched || this_thread.divert.labelled ||
           this_thread.divert.cycling || thread_marks() & MARK_WHOLE;
}

/* These read before they write, since a load that follows a store nearby can stall. */
static inline void thread_set_watched(bool is_set) {
    bool may_be_hot =
        is_set || (this_thread.divert.labelled | this_thread.divert.cycling | thread_marks());
    this_thread.divert.watched = is_set;
    this_thread.may_be_hot = may_be_hot;
}

static inline void thread_set_labelled(bool is_set) {
    bool may_be_hot =
        is_set || (this_thread.divert.watched | this_thread.divert.cycling | thread_marks());
    this_thread.divert.labelled = is_set;
    this_thread.may_be_hot = may_be_hot;
}

static inline void thread_set_cycling(bool is_set) {
    this_thread.divert.cycling = is_set;
    thread_set_watched(this_thread.divert.watched);
}

/* The shim's own system calls are not trapped between these two. The second never undoes another
 * thread's marking. */
static inline void thread_pause_traps(void) {
    __atomic_store_n(&this_thread.may_be_hot, false, __ATOMIC_RELAXED);
}

static inline void thread_marks_settle(void) {
    this_thread.may_be_hot = this_thread.divert.watched || this_thread.divert.labelled ||
                             this_thread.divert.cycling || thread_marks();
    atomic_thread_fence(memory_order_seq_cst);
    if (thread_marks())
        __atomic_store_n(&this_thread.may_be_hot, true, __ATOMIC_RELAXED);
}

/* For any thread. Returns whether the mark was set before. */
static inline bool thread_set_mark(thread_state *thread, thread_mark mark, bool is_set) {
    uint8_t *marks = &thread->divert.marks;
    uint8_t before = is_set ? __atomic_fetch_or(marks, (uint8_t)mark, __ATOMIC_SEQ_CST)
                            : __atomic_fetch_and(marks, (uint8_t)~mark, __ATOMIC_SEQ_CST);
    if (is_set)
        __atomic_store_n(&thread->may_be_hot, true, __ATOMIC_RELEASE);
    else if (thread == &this_thread)
        thread_marks_settle();
    return before & mark;
}

/* Returns what to pass to shim_leave. These two are for own/work.h, heap calls and signal delivery.
 * All else goes through own/work.h. */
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

/* `at_end` runs on each thread that has enrolled, after its other work. */
void thread_keep_roll(void (*at_end)(void *unused));
void thread_enrol(void);
