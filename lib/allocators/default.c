#include "core/layer.h"
#include "support/numbers.h"

#include <stdlib.h>
#include <string.h>

static __attribute__((noinline)) void *resize(void *block, size_t size, size_t alignment,
                                              size_t previous_size, size_t *granted) {
    if (!size) {
        free(block);
        return alloc_grant(NULL, 0, granted);
    }
    if (size > PTRDIFF_MAX)
        return alloc_refuse();
    /* A replacement malloc may align a small block only as far as its size. */
    if (alignment <= ALLOC_DEFAULT_ALIGNMENT)
        return alloc_grant(realloc(block, larger(size, alignment)), size, granted);
    void *moved = NULL;
    if (posix_memalign(&moved, alignment, size) != 0)
        return alloc_refuse();
    if (block)
        memcpy(moved, block, smaller(previous_size, size));
    free(block);
    return alloc_grant(moved, size, granted);
}

static void *reallocate(void *userdata, void *block, size_t size, size_t alignment,
                        size_t previous_size, size_t *granted) {
    (void)userdata;
    if (LIKELY(!granted)) {
        if (!size) {
            free(block);
            return NULL;
        }
        if (LIKELY(!block && alignment <= ALLOC_DEFAULT_ALIGNMENT))
            return malloc(larger(size, alignment));
    }
    return resize(block, size, alignment, previous_size, granted);
}

static const alloc_impl impl = {NULL, reallocate};
const alloc_allocator alloc_default_allocator = {&impl};
