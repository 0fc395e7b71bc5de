/* A layer that asks the program to give memory back before it fails. */
#ifndef ALLOC_SHIM_RECLAIM_H
#define ALLOC_SHIM_RECLAIM_H

#include <alloc_shim/object.h>

ALLOC_BEGIN_DECLARATIONS

/* Called each time the inner allocator fails, with `attempt` rising from 1. Return nonzero to have
 * the request retried and 0 to let it fail. The callback may release blocks into the same
 * allocator, except the one being resized. Its own allocations do not call it again. */
typedef int alloc_reclaim_function(void *argument, unsigned attempt);

alloc_allocator alloc_reclaim_create(alloc_allocator inner, alloc_reclaim_function *reclaim,
                                     void *argument);

ALLOC_END_DECLARATIONS

#endif
