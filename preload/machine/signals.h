/* The way from the kernel into the shim's signal handler, and what depends on the kernel's layout
 * of a signal frame. */
#pragma once

#define SIGNAL_ENTRIES 256
#define SIGNAL_ENTRY_BYTES 16
/* Of the stack that the shim gives the kernel for a thread's signals. An entry knows that stack by
 * its size. */
#define SIGNAL_STACK_BYTES 65408

#define ARRIVAL_BY_CALL 0 /* another handler passes a signal on */
#define ARRIVAL_PLAIN 1
/* If the frame is on the shim's signal stack and the signal is not SIGSYS, an entry first blocks
 * everything. `mask` is then the one that the kernel had set for the handler. */
#define ARRIVAL_MASKED 2

#ifndef __ASSEMBLER__
#include "machine/machine.h"

#include <signal.h>

/* A mask as the kernel has it. */
typedef uint64_t signal_bits;

#pragma GCC visibility push(hidden)

/* SIGNAL_ENTRIES handlers, SIGNAL_ENTRY_BYTES apart. Each jumps to signal_arrives, which the user
 * defines, with its number as `slot` and one of the above as `arrival`. */
extern const char signal_entries[];
void signal_arrives(int number, siginfo_t *info, ucontext_t *context, unsigned slot, int arrival,
                    signal_bits mask);

#pragma GCC visibility pop

/* A machine that cannot trap system calls gets no signal stack, and never calls the rest. */

/* Copies a signal's frame to where the kernel would have put it on a stack that is free below
 * `top`, and returns the copy's context. Returns null if it would reach down to `lowest`. */
ucontext_t *signal_frame_copy(const ucontext_t *context, uintptr_t top, uintptr_t lowest);
/* If this signal has interrupted an entry before it could block signals: that entry's context. */
ucontext_t *signal_entry_interrupted(const ucontext_t *context);
/* Has that entry go on from a copy of its frame. */
void signal_entry_follow(ucontext_t *context, const ucontext_t *copy);
/* Calls signal_arrives as an entry would have, on a copy of the frame. */
_Noreturn void signal_arrive_at(ucontext_t *copy, int number, unsigned slot, signal_bits mask);
/* Ends a handler without a system call that could be trapped. */
_Noreturn void signal_return(ucontext_t *context);
#endif
