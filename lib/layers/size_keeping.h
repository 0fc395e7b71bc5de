/* A layer that remembers sizes, so that requests without one can reach an allocator that needs it.
 * It calls the inner allocator under its lock, one thread at a time. */
#pragma once

#include "core/layer.h"

#pragma GCC visibility push(hidden)

/* Blocks that the layer has never seen go to `strangers`. */
alloc_allocator alloc_size_keeping_create(alloc_allocator inner, alloc_allocator strangers);

/* To be called around fork, with `child` true on the child's side. */
void alloc_size_keeping_lock(alloc_allocator keeper);
void alloc_size_keeping_unlock(alloc_allocator keeper, bool child);

#pragma GCC visibility pop
