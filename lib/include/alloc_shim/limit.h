/* A layer that fails with ENOMEM rather than let the live bytes, as requested, pass a limit. */
#ifndef ALLOC_SHIM_LIMIT_H
#define ALLOC_SHIM_LIMIT_H

#include <alloc_shim/object.h>

ALLOC_BEGIN_DECLARATIONS

alloc_allocator alloc_limit_create(alloc_allocator inner, size_t limit);

/* `limited` must come from alloc_limit_create. */
size_t alloc_limit_live_bytes(alloc_allocator limited);

ALLOC_END_DECLARATIONS

#endif
