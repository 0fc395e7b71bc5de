/* Single blocks and typed objects. See error.h for how failure is reported. */
#ifndef ALLOC_SHIM_MEMORY_H
#define ALLOC_SHIM_MEMORY_H

#include <alloc_shim/alloc.h>

ALLOC_BEGIN_DECLARATIONS

void *alloc_zeroed(alloc_allocator allocator, size_t size);

/* A new block holding `size` bytes from `source`. */
void *alloc_copy(alloc_allocator allocator, const void *source, size_t size);

/* Resizes `block`, and releases it if that fails. */
void *alloc_resize_or_free(alloc_allocator allocator, void *block, size_t size,
                           size_t previous_size);

/* What ALLOC_NEW calls. `what` goes into the error record and must outlive it. */
void *alloc_new_object(alloc_allocator allocator, size_t size, size_t alignment, const char *what);

/* A zeroed `type`, aligned as that type requires. */
#define ALLOC_NEW(allocator, type)                                                                 \
    ((__typeof__(type) *)alloc_new_object(allocator, sizeof(type), __alignof__(type), #type))
#define ALLOC_DELETE(allocator, pointer) alloc_deallocate(allocator, pointer, sizeof *(pointer))

ALLOC_END_DECLARATIONS

#endif
