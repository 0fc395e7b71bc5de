#include <alloc_shim/limit.h>

#include "core/layer.h"

#include <stdatomic.h>

typedef struct limit_layer {
    alloc_layer layer;
    size_t limit;
    atomic_size_t live;
} limit_layer;

static bool reserve(limit_layer *self, size_t bytes) {
    size_t live = self->live;
    do {
        if (live > self->limit || bytes > self->limit - live)
            return false;
    } while (!atomic_compare_exchange_weak(&self->live, &live, live + bytes));
    return true;
}

static void *serve(alloc_layer *layer, alloc_request *request) {
    limit_layer *self = (limit_layer *)layer;
    if (request->operation == ALLOC_MEASURE)
        return alloc_serve(layer->inner, request);
    size_t before = request->block ? request->previous_size : 0;
    size_t after = alloc_wants_memory(request) ? request->size : 0;
    if (after > before && !reserve(self, after - before))
        return alloc_refuse();
    void *block = alloc_serve(layer->inner, request);
    bool failed = !block && alloc_wants_memory(request);
    if (failed && after > before)
        self->live -= after - before;
    else if (!failed && after < before)
        self->live -= before - after;
    return block;
}

alloc_allocator alloc_limit_create(alloc_allocator inner, size_t limit) {
    limit_layer *self = alloc_layer_create(sizeof *self, inner, serve);
    if (self)
        self->limit = limit;
    return alloc_layer_allocator(self);
}

size_t alloc_limit_live_bytes(alloc_allocator limited) {
    return ((limit_layer *)alloc_layer_of(limited))->live;
}
