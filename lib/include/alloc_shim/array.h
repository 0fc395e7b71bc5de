/* Arrays whose byte size is checked for overflow. A failed resize leaves the array as it was.
 * See error.h for how failure is reported. */
#ifndef ALLOC_SHIM_ARRAY_H
#define ALLOC_SHIM_ARRAY_H

#include <alloc_shim/alloc.h>

ALLOC_BEGIN_DECLARATIONS

void *alloc_array(alloc_allocator allocator, size_t count, size_t size, size_t alignment);
void *alloc_array_zeroed(alloc_allocator allocator, size_t count, size_t size, size_t alignment);
void *alloc_array_resize(alloc_allocator allocator, void *array, size_t count,
                         size_t previous_count, size_t size, size_t alignment);
/* Elements past `previous_count` are zeroed. */
void *alloc_array_resize_zeroed(alloc_allocator allocator, void *array, size_t count,
                                size_t previous_count, size_t size, size_t alignment);
void alloc_array_free(alloc_allocator allocator, void *array, size_t count, size_t size);

/* `count` zeroed elements of `type`. */
#define ALLOC_NEW_ARRAY(allocator, type, count)                                                    \
    ((__typeof__(type) *)alloc_array_zeroed(allocator, count, sizeof(type), __alignof__(type)))
#define ALLOC_DELETE_ARRAY(allocator, array, count)                                                \
    alloc_array_free(allocator, array, count, sizeof *(array))

ALLOC_END_DECLARATIONS

#endif
