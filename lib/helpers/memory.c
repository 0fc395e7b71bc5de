#include <alloc_shim/memory.h>

#include "helpers/error.h"

#include <errno.h>
#include <string.h>

void *alloc_new_object(alloc_allocator allocator, size_t size, size_t alignment, const char *what) {
    if (!size)
        return NULL;
    void *block = alloc_reallocate(allocator, NULL, size, alignment, 0, NULL);
    return block ? memset(block, 0, size) : alloc_record_failure(ENOMEM, what, 1, size);
}

void *alloc_zeroed(alloc_allocator allocator, size_t size) {
    return alloc_new_object(allocator, size, ALLOC_DEFAULT_ALIGNMENT, "block");
}

void *alloc_copy(alloc_allocator allocator, const void *source, size_t size) {
    if (!size)
        return NULL;
    void *block = alloc_allocate(allocator, size);
    return block ? memcpy(block, source, size) : alloc_record_failure(ENOMEM, "copy", 1, size);
}

void *alloc_resize_or_free(alloc_allocator allocator, void *block, size_t size,
                           size_t previous_size) {
    void *resized =
        alloc_reallocate(allocator, block, size, ALLOC_DEFAULT_ALIGNMENT, previous_size, NULL);
    if (resized || !size)
        return resized;
    alloc_deallocate(allocator, block, previous_size);
    return alloc_record_failure(ENOMEM, "block", 1, size);
}
