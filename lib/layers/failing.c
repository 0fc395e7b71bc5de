#include <alloc_shim/failing.h>

#include "core/layer.h"

#include <stdatomic.h>

typedef struct failing_layer {
    alloc_layer layer;
    alloc_failing_config config;
    atomic_size_t requests;
} failing_layer;

static bool must_fail(failing_layer *self, size_t size) {
    const alloc_failing_config *config = &self->config;
    size_t number = ++self->requests;
    bool due = config->fail_at &&
               (config->lasting ? number >= config->fail_at : number == config->fail_at);
    return config->decide ? config->decide(config->context, number, size, due) : due;
}

static void *serve(alloc_layer *layer, alloc_request *request) {
    if (alloc_wants_memory(request) && must_fail((failing_layer *)layer, request->size))
        return alloc_refuse();
    return alloc_serve(layer->inner, request);
}

alloc_allocator alloc_failing_create(alloc_allocator inner, const alloc_failing_config *config) {
    failing_layer *self = alloc_layer_create(sizeof *self, inner, serve);
    if (self)
        self->config = *config;
    return alloc_layer_allocator(self);
}

size_t alloc_failing_requests(alloc_allocator failing) {
    return ((failing_layer *)alloc_layer_of(failing))->requests;
}
