/* An allocator inside memory that you provide, for hot paths. Allocating and releasing take
 * bounded time, no lock and no system call. One thread may use it at a time. */
#ifndef ALLOC_SHIM_BUFFER_H
#define ALLOC_SHIM_BUFFER_H

#include <alloc_shim/object.h>

ALLOC_BEGIN_DECLARATIONS

/* The bookkeeping takes 136 bytes of the buffer for each doubling of its size, and 16 bytes for
 * each block. Fails with EINVAL if no block would fit. */
alloc_allocator alloc_buffer_create(void *memory, size_t size);

ALLOC_END_DECLARATIONS

#endif
