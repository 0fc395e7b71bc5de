/* A layer that never returns failure: it prints what was asked for and aborts. */
#ifndef ALLOC_SHIM_ABORTING_H
#define ALLOC_SHIM_ABORTING_H

#include <alloc_shim/object.h>

ALLOC_BEGIN_DECLARATIONS

alloc_allocator alloc_aborting_create(alloc_allocator inner);

ALLOC_END_DECLARATIONS

#endif
