/* The stacks of all heap calls, as a tree of frames. Stacks share their outer frames, so a new one
 * takes only as many nodes as it has new frames. Nothing here takes a lock. */
#pragma once

#include "shim/stack/store.h"

enum { STACK_NUMBERS = 1 << 26 }; /* all numbers are below this */

/* A frame, which also stands for the stack that ends in it. */
typedef struct call_node {
    uintptr_t address;
    loaded_file *file;
    uint32_t caller;           /* 0 for an outermost frame */
    _Atomic uint32_t callees;  /* the first of them */
    _Atomic uint32_t peers[2]; /* others with the same caller, chosen by bits of a hash */
} call_node;

/* The node for a frame below `caller`, which is 0 for an outermost one. Returns 0 if that would be
 * a new one and the tree is full; but `is_short` draws on a reserve for stacks that were cut. */
uint32_t call_tree_node(uint32_t caller, uintptr_t address, bool is_short);

/* The innermost STACK_DEPTH frames. Null for 0. Two numbers may give the same stack. */
stored_stack *call_tree_stack(uint32_t number);
