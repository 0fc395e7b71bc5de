/* What the shim has the debug allocator keep with each block: the number of its stack, and its era.
 *
 * A new era begins in the child of a fork that leaves other threads behind. Their registers are
 * gone, so nothing can tell whether a block of an earlier era has leaked. */
#pragma once

#include "shim/stack/call_tree.h"

extern uint32_t current_era __attribute__((visibility("hidden"))); /* in place above the number */

static inline uint32_t tag_make(uint32_t stack_number) {
    return current_era | stack_number;
}
static inline stored_stack *tag_stack(uint32_t tag) {
    return call_tree_stack(tag % STACK_NUMBERS);
}
static inline bool tag_is_of_this_era(uint32_t tag) {
    return tag - tag % STACK_NUMBERS == current_era;
}
static inline void tags_begin_era(void) {
    current_era += STACK_NUMBERS;
}
