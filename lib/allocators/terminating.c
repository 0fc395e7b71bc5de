#include "core/layer.h"
#include "support/complain.h"

#include <stdlib.h>

static void *reallocate(void *userdata, void *block, size_t size, size_t alignment,
                        size_t previous_size, size_t *granted) {
    (void)userdata, (void)alignment;
    if (!block && !size)
        return alloc_grant(NULL, 0, granted);
    if (size)
        alloc_complain("the terminating allocator was asked to allocate %zu bytes", size);
    else
        alloc_complain("the terminating allocator was asked to release %zu bytes that it cannot "
                       "have allocated",
                       previous_size);
    abort();
}

static const alloc_impl impl = {NULL, reallocate};
const alloc_allocator alloc_terminating_allocator = {&impl};
