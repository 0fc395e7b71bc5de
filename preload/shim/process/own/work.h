/* The ways into the shim's work, which the program must not notice. None is a cancellation point,
 * as nothing in the shim is: see kernel_calls.c. */
#pragma once

#include "shim/process/fault_log.h"
#include "shim/process/own/stacks.h"

#include <errno.h>
#include <signal.h>

typedef void work_function(void *argument);

/* Runs `work` inside the shim and on a stack of its own, with errno and the vector registers kept.
 * Signals other than SIGSYS wait, and so does asynchronous cancellation. That takes two system
 * calls, unless it is called from such work. */
void own_work(work_function *work, void *argument);

/* The same, but as a rule with no system call, and so with signals let in. For the little that a
 * hot path's first entry needs, since a seccomp filter may allow no call by then. */
void own_work_quietly(work_function *work, void *argument);

/* For a caller that is inside the shim, in a function that no signal handler may leave by a jump,
 * such as malloc: only changes the stack, and as a rule makes no system call. */
void on_own_stack(work_function *work, void *argument);

typedef struct inside_shim {
    int error;
    bool was_inside;
} inside_shim;

static inline inside_shim inside_begin(void) {
    faults_catch_up();
    return (inside_shim){errno, shim_enter()};
}

static inline void inside_end(const inside_shim *begun) {
    if (!begun->was_inside)
        faults_skip();
    errno = begun->error;
    shim_leave(begun->was_inside);
}

/* Until the end of the block the thread is inside the shim, with errno kept. It stays on the
 * program's stack, so this is for shallow work, or for a place where the program's own calls go
 * deep. */
#define INSIDE_SHIM() __attribute__((cleanup(inside_end))) const inside_shim inside = inside_begin()

/* For `signals`, and for stack walks that begin in the shim's work. */
typedef struct thread_stacks {
    own_stack *current;     /* that the thread has changed to, or null */
    own_stack *kept;        /* for on_own_stack */
    own_stack *for_signals; /* for trapped or patched system calls, or null */
    registers left_at;      /* where it last left the program's stack */
    bool is_masked;         /* signals wait */
    stack_t of_handlers;    /* the program's signal stack, when a handler last ran on one */
} thread_stacks;

#pragma GCC visibility push(hidden)

extern THREAD_LOCAL thread_stacks own_thread_stacks;
/* Whether the program's handlers are moved off the shim's stacks. Else signals wait meanwhile. */
extern bool handlers_are_wrapped;

#pragma GCC visibility pop

/* Where the program's stack is free, given a stack pointer that may be on one of the shim's. */
uintptr_t program_stack_pointer(uintptr_t stack_pointer);
/* For a thread that is not in its own work, after a vfork child that may have died in that. */
void own_work_abandon(void);
/* For a thread that is ending. Not from its own work. */
void own_work_thread_ends(void);
