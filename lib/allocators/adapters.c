#include <alloc_shim/adapters.h>

#include "core/layer.h"
#include "support/block_table.h"
#include "support/numbers.h"
#include "support/pages.h"

#include <pthread.h>
#include <stdatomic.h>
#include <string.h>

typedef struct function_adapter {
    alloc_object object;
    alloc_reallocate_function *reallocate;
    void *userdata;
} function_adapter;

static void *call_function(void *userdata, void *block, size_t size, size_t alignment,
                           size_t previous_size, size_t *granted) {
    const function_adapter *adapter = userdata;
    return adapter->reallocate(adapter->userdata, block, size, alignment, previous_size, granted);
}

static void destroy_function(void *adapter) {
    alloc_pages_unmap(adapter, sizeof(function_adapter));
}

alloc_allocator alloc_function_create(alloc_reallocate_function *reallocate, void *userdata) {
    function_adapter *adapter = alloc_pages_map(sizeof *adapter);
    if (!adapter)
        return (alloc_allocator){0};
    adapter->reallocate = reallocate;
    adapter->userdata = userdata;
    return alloc_object_init(&adapter->object, adapter, call_function, destroy_function);
}

typedef struct simple_adapter {
    alloc_layer layer;
    alloc_simple_function *function;
    void *context;
    bool can_resize;
    /* Over-aligned blocks start inside a larger one, and a release does not say which those are. */
    pthread_mutex_t lock;
    block_table padded;
    atomic_bool any_padded;
    struct {
        void *(*allocate)(size_t);
        void *(*resize)(void *, size_t);
        void (*release)(void *);
    } triple;
} simple_adapter;

static void *allocate_padded(simple_adapter *adapter, size_t size, size_t alignment) {
    size_t total = 0;
    if (__builtin_add_overflow(size, alignment, &total))
        return alloc_refuse();
    char *start = adapter->function(adapter->context, NULL, 0, total);
    if (!start)
        return NULL;
    size_t offset = round_up((uintptr_t)start, alignment) - (uintptr_t)start;
    pthread_mutex_lock(&adapter->lock);
    bool recorded = alloc_table_reserve(&adapter->padded);
    if (recorded)
        alloc_table_insert(&adapter->padded, start + offset, total, offset);
    adapter->any_padded = true;
    pthread_mutex_unlock(&adapter->lock);
    if (recorded)
        return start + offset;
    adapter->function(adapter->context, start, total, 0);
    return alloc_refuse();
}

/* The key of the result is 0 for a block that was not padded. */
static block_entry find_padding(simple_adapter *adapter, const void *block, bool forget) {
    block_entry padding = {0};
    if (!adapter->any_padded)
        return padding;
    pthread_mutex_lock(&adapter->lock);
    block_entry *entry = alloc_table_find(&adapter->padded, block);
    if (entry)
        padding = *entry;
    if (entry && forget)
        alloc_table_remove(&adapter->padded, entry);
    pthread_mutex_unlock(&adapter->lock);
    return padding;
}

static void release_block(simple_adapter *adapter, char *block, size_t size) {
    block_entry padding = find_padding(adapter, block, true);
    adapter->function(adapter->context, block - padding.offset, padding.key ? padding.size : size,
                      0);
}

static void *serve_simple(alloc_layer *layer, alloc_request *request) {
    simple_adapter *adapter = (simple_adapter *)layer;
    void *block = request->block;
    size_t size = larger(request->size, 1);
    size_t previous_size = block ? larger(request->previous_size, 1) : 0;
    if (request->operation == ALLOC_RELEASE)
        release_block(adapter, block, previous_size);
    if (request->operation == ALLOC_MEASURE)
        request->size = previous_size;
    if (!alloc_wants_memory(request))
        return NULL;

    bool over_aligned = request->alignment > ALLOC_DEFAULT_ALIGNMENT;
    if (block && adapter->can_resize && !over_aligned && !find_padding(adapter, block, false).key)
        return adapter->function(adapter->context, block, previous_size, size);
    void *result = over_aligned ? allocate_padded(adapter, size, request->alignment)
                                : adapter->function(adapter->context, NULL, 0, size);
    if (result && request->zeroed)
        memset(result, 0, size);
    if (result && block) {
        memcpy(result, block, smaller(size, previous_size));
        release_block(adapter, block, previous_size);
    }
    return result;
}

static void finish_simple(alloc_layer *layer) {
    alloc_table_destroy(&((simple_adapter *)layer)->padded);
}

alloc_allocator alloc_simple_create(alloc_simple_function *function, void *context,
                                    alloc_failed_resize on_failure) {
    simple_adapter *adapter =
        alloc_layer_create(sizeof *adapter, (alloc_allocator){0}, serve_simple);
    if (adapter) {
        adapter->layer.finish = finish_simple;
        adapter->function = function;
        adapter->context = context;
        adapter->can_resize = on_failure == ALLOC_FAILED_RESIZE_KEEPS;
        pthread_mutex_init(&adapter->lock, NULL);
    }
    return alloc_layer_allocator(adapter);
}

static void *call_triple(void *context, void *block, size_t old_size, size_t new_size) {
    (void)old_size;
    const simple_adapter *adapter = context;
    if (!new_size) {
        adapter->triple.release(block);
        return NULL;
    }
    /* Some mallocs align a small block only as far as its size. */
    size_t size = larger(new_size, ALLOC_DEFAULT_ALIGNMENT);
    return block ? adapter->triple.resize(block, size) : adapter->triple.allocate(size);
}

alloc_allocator alloc_triple_create(void *(*allocate)(size_t), void *(*resize)(void *, size_t),
                                    void (*release)(void *)) {
    alloc_allocator allocator = alloc_simple_create(call_triple, NULL, ALLOC_FAILED_RESIZE_KEEPS);
    if (allocator.impl) {
        simple_adapter *adapter = alloc_layer_of(allocator);
        adapter->context = adapter;
        adapter->can_resize = resize != NULL;
        adapter->triple.allocate = allocate;
        adapter->triple.resize = resize;
        adapter->triple.release = release;
    }
    return allocator;
}
