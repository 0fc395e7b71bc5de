#include <alloc_shim/reclaim.h>

#include "core/layer.h"

typedef struct reclaim_layer {
    alloc_layer layer;
    alloc_reclaim_function *reclaim;
    void *argument;
} reclaim_layer;

/* The callbacks that are running on this thread, innermost first. */
typedef struct running {
    const reclaim_layer *layer;
    const struct running *outer;
} running;

/* Initial-exec, because the first use of other thread-local storage may call malloc. */
static _Thread_local const running *innermost __attribute__((tls_model("initial-exec")));

static bool made_progress(const reclaim_layer *self, unsigned attempt) {
    for (const running *call = innermost; call; call = call->outer)
        if (call->layer == self)
            return false;
    running call = {self, innermost};
    innermost = &call;
    int progress = self->reclaim(self->argument, attempt);
    innermost = call.outer;
    return progress != 0;
}

static void *serve(alloc_layer *layer, alloc_request *request) {
    for (unsigned attempt = 1;; attempt++) {
        void *block = alloc_serve(layer->inner, request);
        if (block || !alloc_wants_memory(request))
            return block;
        if (!made_progress((reclaim_layer *)layer, attempt))
            return alloc_refuse();
    }
}

alloc_allocator alloc_reclaim_create(alloc_allocator inner, alloc_reclaim_function *reclaim,
                                     void *argument) {
    reclaim_layer *self = alloc_layer_create(sizeof *self, inner, serve);
    if (self) {
        self->reclaim = reclaim;
        self->argument = argument;
    }
    return alloc_layer_allocator(self);
}
