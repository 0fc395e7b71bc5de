/* The shim's own stacks. The program's may be a fibre's or a signal stack, with no room to spare.
 * Nothing here takes a lock, or changes errno or a vector register. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum { OWN_STACK_BYTES = 64 << 10 };

/* The last bytes of the stack, which grows down from here. Stacks are never unmapped. */
typedef struct own_stack {
    struct own_stack *next, *next_free;
    _Alignas(16) bool is_busy; /* a thread has left the program's stack for this one */
} own_stack;

/* Null if there is no memory. */
own_stack *own_stack_take(void);
void own_stack_give_back(own_stack *stack);
/* Sees to it that this many are spare. */
void own_stacks_reserve(unsigned count);
/* All of them, linked by `next`. */
own_stack *own_stacks(void);
/* From now on their page faults happen beforehand. Before there are threads. */
void own_stacks_make_ready(void);

static inline uintptr_t own_stack_bottom(const own_stack *stack) {
    return (uintptr_t)(stack + 1) - OWN_STACK_BYTES;
}

/* False for a null stack. */
static inline bool own_stack_holds(const own_stack *stack, uintptr_t address) {
    return stack && address - own_stack_bottom(stack) < OWN_STACK_BYTES;
}
