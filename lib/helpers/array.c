#include <alloc_shim/array.h>

#include "helpers/error.h"

#include <errno.h>
#include <string.h>

void *alloc_array_resize(alloc_allocator allocator, void *array, size_t count,
                         size_t previous_count, size_t size, size_t alignment) {
    size_t bytes = 0;
    if (!__builtin_mul_overflow(count, size, &bytes)) {
        void *resized =
            alloc_reallocate(allocator, array, bytes, alignment, previous_count * size, NULL);
        if (resized || !bytes)
            return resized;
    }
    return alloc_record_failure(ENOMEM, "array", count, size);
}

void *alloc_array_resize_zeroed(alloc_allocator allocator, void *array, size_t count,
                                size_t previous_count, size_t size, size_t alignment) {
    size_t kept = array ? previous_count : 0;
    char *resized = alloc_array_resize(allocator, array, count, kept, size, alignment);
    if (resized && count > kept)
        memset(resized + kept * size, 0, (count - kept) * size);
    return resized;
}

void *alloc_array(alloc_allocator allocator, size_t count, size_t size, size_t alignment) {
    return alloc_array_resize(allocator, NULL, count, 0, size, alignment);
}

void *alloc_array_zeroed(alloc_allocator allocator, size_t count, size_t size, size_t alignment) {
    return alloc_array_resize_zeroed(allocator, NULL, count, 0, size, alignment);
}

void alloc_array_free(alloc_allocator allocator, void *array, size_t count, size_t size) {
    alloc_deallocate(allocator, array, count * size);
}
