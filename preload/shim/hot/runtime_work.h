#pragma once

#include "common/run/ledger.h"
#include "shim/stack/store.h"

/* WORK_IN_DOUBT takes the frames' names to decide. A hot thread must not wait for those, so it
 * records the call, and incident_resolve dismisses it later if it was the runtime's. */
typedef enum runtime_work { WORK_OF_PROGRAM = 1, WORK_OF_RUNTIME, WORK_IN_DOUBT } runtime_work;

/* Whether a stack is that of a runtime's own work, which is not part of a path of this kind: what
 * exit runs, and for a hot thread, what comes before and after the program's thread function.
 * `depth` is the number of frames inside the path, or 0 if all are. */
runtime_work runtime_work_in(stored_stack *stack, path_kind kind, uint32_t depth);

/* The bits in which the C library keeps the calling thread's cancellation, or null. */
const int *cancellation_word(void);

/* Whether the C library is starting or cancelling a thread by itself, or changing its user. The
 * stack is the calling thread's. */
bool is_work_around_threads(const stored_stack *stack, path_kind kind, forbidden_kind forbidden);

/* Whether this is libc++ deleting the state of the calling std::thread. That code is inlined
 * together with the thread function, so without debug information only the block's address
 * tells. */
bool is_state_of_thread(heap_call call, const void *block);
