#include "layers/size_keeping.h"

#include "support/block_table.h"

#include <pthread.h>

/* Recursive: the inner allocator may itself free memory, which comes back through this layer. */
static const pthread_mutex_t unlocked = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;

typedef struct size_keeping_layer {
    alloc_layer layer;
    alloc_allocator strangers;
    pthread_mutex_t lock;
    block_table sizes;
} size_keeping_layer;

static void *serve_locked(size_keeping_layer *self, alloc_request *request) {
    if (alloc_wants_memory(request) && !alloc_table_reserve(&self->sizes))
        return alloc_refuse();
    if (request->block) {
        block_entry *entry = alloc_table_find(&self->sizes, request->block);
        if (!entry)
            return alloc_serve(self->strangers, request);
        if (request->operation == ALLOC_MEASURE) {
            request->size = entry->size;
            return NULL;
        }
        request->previous_size = entry->size;
        alloc_table_remove(&self->sizes, entry);
    }
    void *block = alloc_serve(self->layer.inner, request);
    if (block)
        alloc_table_insert(&self->sizes, block, request->size, 0);
    else if (request->operation == ALLOC_RESIZE)
        alloc_table_insert(&self->sizes, request->block, request->previous_size, 0);
    return block;
}

static void *serve(alloc_layer *layer, alloc_request *request) {
    size_keeping_layer *self = (size_keeping_layer *)layer;
    pthread_mutex_lock(&self->lock);
    void *block = serve_locked(self, request);
    pthread_mutex_unlock(&self->lock);
    return block;
}

static void finish(alloc_layer *layer) {
    alloc_table_destroy(&((size_keeping_layer *)layer)->sizes);
}

alloc_allocator alloc_size_keeping_create(alloc_allocator inner, alloc_allocator strangers) {
    size_keeping_layer *self = alloc_layer_create(sizeof *self, inner, serve);
    if (self) {
        self->layer.finish = finish;
        self->strangers = strangers;
        self->lock = unlocked;
    }
    return alloc_layer_allocator(self);
}

void alloc_size_keeping_lock(alloc_allocator keeper) {
    pthread_mutex_lock(&((size_keeping_layer *)alloc_layer_of(keeper))->lock);
}

void alloc_size_keeping_unlock(alloc_allocator keeper, bool child) {
    size_keeping_layer *self = alloc_layer_of(keeper);
    if (child) /* whose thread id is not the one that the mutex recorded */
        self->lock = unlocked;
    else
        pthread_mutex_unlock(&self->lock);
}
