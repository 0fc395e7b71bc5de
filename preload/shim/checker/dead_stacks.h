/* The parts of threads' stacks that hold only what has returned. Any doubt makes a part count as
 * live: a coroutine or a signal handler may be running on a piece of a stack, above live frames. */
#pragma once

#include "shim/checker/frozen_threads.h"

typedef struct span {
    uintptr_t start, end;
} span;

typedef ARRAY(span) span_list;

/* Each new thread tells where its stack is. */
void dead_stacks_note_thread(void);
/* In the child, where the thread has another id. */
void dead_stacks_note_fork(void);
/* Spans in the order of their addresses. `own_in_use` is the lowest address that the calling thread
 * uses on its own stack, or 0 if that is not known. */
span_list dead_stacks_find(const frozen_threads *threads, span main_stack, uintptr_t own_in_use);
