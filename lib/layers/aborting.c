#include <alloc_shim/aborting.h>

#include "layers/aborting.h"
#include "support/complain.h"
#include "support/pages.h"

#include <stdlib.h>

typedef struct aborting_layer {
    alloc_allocator inner; /* first, as alloc_reallocate_or_abort expects */
    alloc_object object;
} aborting_layer;

void *alloc_reallocate_or_abort(void *userdata, void *block, size_t size, size_t alignment,
                                size_t previous_size, size_t *granted) {
    const alloc_allocator *inner = userdata;
    void *result = alloc_reallocate(*inner, block, size, alignment, previous_size, granted);
    if (size && !result) {
        alloc_complain("out of memory: cannot allocate %zu bytes", size);
        abort();
    }
    return result;
}

static void destroy(void *layer) {
    alloc_pages_unmap(layer, sizeof(aborting_layer));
}

alloc_allocator alloc_aborting_create(alloc_allocator inner) {
    aborting_layer *layer = alloc_pages_map(sizeof *layer);
    if (!layer)
        return (alloc_allocator){0};
    layer->inner = inner;
    return alloc_object_init(&layer->object, layer, alloc_reallocate_or_abort, destroy);
}
