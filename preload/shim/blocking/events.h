/* What the checks of locks, system calls and page faults share: whose work an event is, and the
 * rule that one cause gives one finding. */
#pragma once

#include "shim/hot/check.h"
#include "shim/process/own/work.h"

/* What is known about a lock function or a system call. */
typedef struct call_rules {
    const char *name;
    const char *_Atomic hint_for_thread; /* made on first use */
    bool may_be_wait;                    /* a thread could be waiting for its next cycle with it */
    bool is_allowed;                     /* by ALLOW_CALLS */
} call_rules;

/* A call in progress that stands for whatever happens inside it. */
typedef struct cover {
    registers caller;
    bool is_finding; /* else it is allowed, which excuses only locks and system calls */
} cover;

/* Returns the one before, for cover_end when the call returns. A throw, a jump or a cancellation
 * may skip that, so a cover counts only while the stack leads to it. */
cover cover_begin(cover next);
void cover_end(cover outer);
cover cover_current(void);
bool is_covered(registers from, forbidden_kind kind);

/* Runs `work` inside the shim and on its stack, with errno kept, after the page faults so far have
 * been read. `from` is where the program is. */
void event_work(registers from, work_function *work, void *argument);
/* From such work: shows the check an event that is the program's own, or else the heap's in a call
 * that was no finding. `call` may be null. */
void event_check(hot_event *event, call_rules *call);
/* Whether the shim is inside such a heap call. */
bool heap_works_for_program(void);

void events_configure(void);
