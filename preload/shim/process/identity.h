/* Tells a process from children that have its memory, or a copy of it, and ran no fork handler. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* Lasting memory, aligned to 8, that reads as zeros in a child with a copy of it. Call it
 * exclusively. Null if there is none. */
void *wiped_allocate(size_t size);

/* At start-up and after a fork, for features that will ask the next. */
void identity_note(void);
/* Whether this is a child of vfork or the like. It runs on its parent thread's thread-local state,
 * and must leave that as it is. One system call. */
bool process_is_borrowed(void);
