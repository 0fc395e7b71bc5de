#include <alloc_shim/unsized.h>

#include "helpers/error.h"

#include <errno.h>
#include <stdint.h>
#include <string.h>

typedef struct header {
    _Alignas(max_align_t) size_t total; /* the header included */
} header;

static alloc_allocator allocator_of(const void *context) {
    const alloc_allocator *allocator = context;
    return allocator && allocator->impl ? *allocator : alloc_default_allocator;
}

void *alloc_unsized_resize(void *context, void *block, size_t size) {
    header *old = block ? (header *)block - 1 : NULL;
    header *resized = NULL;
    if (size <= SIZE_MAX - sizeof(header))
        resized = alloc_reallocate(allocator_of(context), old, size + sizeof(header),
                                   _Alignof(header), old ? old->total : 0, NULL);
    if (!resized)
        return alloc_record_failure(ENOMEM, "block", 1, size);
    resized->total = size + sizeof(header);
    return resized + 1;
}

void *alloc_unsized_new(void *context, size_t size) {
    return alloc_unsized_resize(context, NULL, size);
}

void *alloc_unsized_allocate(void *context, size_t size, bool zeroed) {
    void *block = alloc_unsized_new(context, size);
    return block && zeroed ? memset(block, 0, size) : block;
}

void alloc_unsized_free(void *context, void *block) {
    if (!block)
        return;
    header *start = (header *)block - 1;
    alloc_deallocate(allocator_of(context), start, start->total);
}
