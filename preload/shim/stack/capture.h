/* Finds the stack of a heap call in the call tree, several times faster than a walk would.
 *
 * A walk is slow because each frame must be looked up before the next can be found. But most frames
 * are those of the thread's last heap call. So the thread remembers that walk, and each word that
 * it read. The new walk ends at the first frame that the two share, if those words are unchanged.
 * Shallow stacks come back again and again, so it also remembers some of those whole. */
#pragma once

#include "shim/stack/call_tree.h"

/* The number of the stack of this frame's caller. Sets `*was_cut` if the tree had no room for all
 * of it. Call it on the shim's stack. */
uint32_t stack_capture(const uintptr_t *frame, bool *was_cut);
void stack_capture_thread_ends(void);
