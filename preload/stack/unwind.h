/* Walks the stack by the unwind tables, without locks or the heap. Frame pointers are not
 * needed. */
#pragma once

#include "x86_64/machine.h"

#include <stdbool.h>

enum { STACK_DEPTH = 64 };

/* Stacks end at a function with this attribute. */
#define STACK_ROOT __attribute__((section("stack_roots"), noinline))

typedef struct stack_trace {
    uint32_t depth;
    uint64_t hash;
    uintptr_t lost_at; /* the stack pointer in a frame that has no unwind table, or 0 */
    uintptr_t returns[STACK_DEPTH]; /* without the shim's own */
} stack_trace;

struct scope;

/* Sees each watched function on the stack, innermost first. `inner` is the return address in the
 * frame that its trampoline called, and `depth` the number of frames up to and including that
 * one. */
typedef void scope_visitor(void *context, struct scope *scope, uintptr_t inner, uint32_t depth);

/* With a visitor, the walk goes on past STACK_DEPTH. It may see a scope twice. */
void unwind(registers from, stack_trace *trace, scope_visitor *visit, void *context);
/* Where the heap call that is being served was made. */
registers unwind_origin(void);
