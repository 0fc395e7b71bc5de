/* How far this process has come, and its place in the run. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>

typedef enum program_phase {
    PHASE_COLD,
    PHASE_SERVING, /* malloc works, though no constructor may have run */
    PHASE_READY,
    PHASE_MAIN,
    PHASE_EXITING,
    PHASE_JUDGED
} program_phase;

#pragma GCC visibility push(hidden)

extern _Atomic program_phase phase;
extern bool process_was_forked;
/* No option asks for anything at exit, so the shim makes no system call there, nor at a fork. */
extern bool process_is_plain;
/* The parent had other threads, and forked without running handlers. */
extern bool heap_may_be_locked;

#pragma GCC visibility pop

/* Whether this is the process that the user started, and not one of its descendants. */
bool process_is_first(void);
bool process_is_judge(void);
