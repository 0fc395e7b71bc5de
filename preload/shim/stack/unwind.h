/* Walks the stack by the unwind tables, without locks or the heap. Frame pointers are not
 * needed. */
#pragma once

#include "machine/machine.h"
#include "support/numbers.h"

#include <stdbool.h>

enum { STACK_DEPTH = 64 };

/* Stacks end at a function with this attribute. */
#define STACK_ROOT __attribute__((section("stack_roots"), noinline))

typedef struct stack_trace {
    uint32_t depth;
    uint64_t hash;
    uintptr_t lost_at; /* the stack pointer where the walk had to give up, or 0 */
    bool met_zero; /* it did so at a return address of 0, which also ends some coroutines' stacks */
    uintptr_t returns[STACK_DEPTH]; /* without the shim's own */
} stack_trace;

/* The top of a stack as it was earlier. */
typedef struct stack_copy {
    uintptr_t start;
    size_t size;
    const char *bytes;
    uintptr_t unchanged_from; /* the stack itself is still the same from here up */
    registers leaf_caller;    /* see caller_in_sample */
} stack_copy;

typedef struct stack_walk {
    stack_trace *trace;
    void *visitor;      /* as given to unwind */
    void *passed;       /* for the trampoline_passer, and null at first */
    uintptr_t previous; /* the last return address that was not the shim's */
} stack_walk;

/* Sees each frame of the trampoline, innermost first. Returns the address that
 * the frame stands in for, or 0. */
typedef uintptr_t trampoline_passer(stack_walk *walk, uintptr_t stack_pointer);

void unwind_through_trampolines(trampoline_passer *passer);
/* With a visitor, the walk goes on past STACK_DEPTH. */
void unwind(registers from, stack_trace *trace, void *visitor);
/* May stop once it has `wanted` frames, which is at most STACK_DEPTH. */
void unwind_innermost(registers from, stack_trace *trace, uint32_t wanted);
/* Like unwind, for the stack that was copied. It gives up where that ends. */
void unwind_copy(registers from, const stack_copy *copy, stack_trace *trace, void *visitor);

/* Gives the registers that the program would have had, for a thread that is interrupted in a
 * patch's stub; and any others as they are. */
typedef registers stub_resolver(registers at);
void unwind_through_stubs(stub_resolver *resolver);
/* For an interrupted thread: as if its instruction had not been moved. */
registers unwind_outside_stubs(registers at);

/* Where the heap call that is being served was made. */
registers unwind_origin(void);

static inline void trace_add_frame(stack_trace *trace, uintptr_t address) {
    if (trace->depth < STACK_DEPTH) {
        trace->returns[trace->depth++] = address;
        trace->hash = hash_word(trace->hash, address);
    }
}
