/* jemalloc's extended calls. Programs mix them with malloc and free, so they use the chosen heap.
 * Where that is not jemalloc itself, they keep their meaning but ignore arenas and caches. */
#include "shim/heap/heap.h"
#include "shim/heap/usage.h"
#include "shim/lifecycle/heap_calls.h"
#include "shim/lifecycle/startup.h"

#include <errno.h>
#include <malloc.h>
#include <string.h>

enum { ALIGNMENT_BITS = 0x3F };

typedef struct native_call {
    alloc_layer layer;
    int flags;
    bool in_place;
    size_t extra;
} native_call;

static size_t alignment_in(int flags) {
    return flags & ALIGNMENT_BITS ? (size_t)1 << (flags & ALIGNMENT_BITS) : 0;
}
static size_t at_least_aligned(size_t size) {
    return larger(size, ALLOC_DEFAULT_ALIGNMENT);
}

static void *serve_natively(alloc_layer *layer, alloc_request *request) {
    const native_call *call = (const native_call *)layer;
    size_t size = at_least_aligned(request->size);
    if (call->in_place) {
        heap.native->xallocx(request->block, size, call->extra, call->flags);
        return request->block;
    }
    if (request->operation == ALLOC_RELEASE) {
        heap.native->dallocx(request->block, call->flags);
        return NULL;
    }
    return request->block ? heap.native->rallocx(request->block, size, call->flags)
                          : heap.native->mallocx(size, call->flags);
}

static alloc_allocator as_allocator(native_call *call) {
    return alloc_layer_init(&call->layer, (alloc_allocator){0}, serve_natively);
}

/* For a program that has its own malloc, whose blocks the chosen heap does not know. */
static void *serve_by_public_names(const alloc_request *request) {
    void *block = NULL;
    if (alloc_wants_memory(request)) {
        block = request->alignment > ALLOC_DEFAULT_ALIGNMENT
                    ? memalign(request->alignment, request->size)
                    : malloc(request->size);
        if (!block)
            return NULL;
        if (request->zeroed)
            memset(block, 0, request->size);
        if (request->block)
            memcpy(block, request->block,
                   smaller(request->size, malloc_usable_size(request->block)));
    }
    free(request->block);
    return block;
}

static void *serve(heap_call call, alloc_request request, native_call native) {
    startup_ensure();
    if (heap.malloc_is_replaced)
        return serve_by_public_names(&request);
    return general_serve(call, &request,
                         heap.native ? as_allocator(&native) : (alloc_allocator){0});
}

static void release(heap_call call, void *block, int flags) {
    if (!flags && !heap.malloc_is_replaced)
        heap_release(block, call, ALLOC_UNKNOWN);
    else if (block)
        serve(call, alloc_request_for(ALLOC_RELEASE, block, 0, 0), (native_call){.flags = flags});
}

EXPORT void *mallocx(size_t size, int flags) {
    if (!flags && !heap.operators_are_replaced)
        return heap_allocate(size, CALL_MALLOCX);
    alloc_request request = alloc_request_for(ALLOC_ALLOCATE, NULL, size, alignment_in(flags));
    request.zeroed = flags & MALLOCX_ZERO;
    return serve(CALL_MALLOCX, request, (native_call){.flags = flags});
}

EXPORT void *rallocx(void *block, size_t size, int flags) {
    size_t before = flags & MALLOCX_ZERO && !heap.native ? malloc_usable_size(block) : SIZE_MAX;
    char *resized = serve(
        CALL_RALLOCX, alloc_request_for(ALLOC_RESIZE, block, larger(size, 1), alignment_in(flags)),
        (native_call){.flags = flags});
    if (resized && before < size)
        memset(resized + before, 0, malloc_usable_size(resized) - before);
    return resized;
}

EXPORT size_t xallocx(void *block, size_t size, size_t extra, int flags) {
    alloc_request request = alloc_request_for(ALLOC_RESIZE, block, larger(size, 1), 0);
    native_call native = {.flags = flags, .in_place = true, .extra = extra};
    if (heap.native && !heap.malloc_is_replaced)
        general_serve(CALL_XALLOCX, &request, as_allocator(&native));
    return malloc_usable_size(block);
}

EXPORT void dallocx(void *block, int flags) {
    release(CALL_DALLOCX, block, flags);
}

EXPORT void sdallocx(void *block, UNUSED size_t size, int flags) {
    release(CALL_SDALLOCX, block, flags);
}

EXPORT size_t sallocx(const void *block, UNUSED int flags) {
    return malloc_usable_size((void *)block);
}

EXPORT size_t nallocx(size_t size, int flags) {
    startup_ensure();
    if (heap.native && !heap.malloc_is_replaced)
        return heap.native->nallocx(at_least_aligned(size), flags);
    return size > PTRDIFF_MAX ? 0 : size;
}

static const jemalloc_functions *controlled(void) {
    startup_ensure();
    return heap_jemalloc();
}

/* These take a block's address, which would mean nothing to a jemalloc that did not allocate it. */
static bool is_hidden(const char *name) {
    return !heap.native &&
           (strncmp(name, "experimental.", 13) == 0 || strcmp(name, "arenas.lookup") == 0);
}

EXPORT int mallctl(const char *name, void *value, size_t *length, void *new_value,
                   size_t new_length) {
    const jemalloc_functions *jemalloc = controlled();
    int result =
        is_hidden(name) ? ENOENT : jemalloc->mallctl(name, value, length, new_value, new_length);
    if (!result && !heap.native && value && strcmp(name, "stats.allocated") == 0)
        *(size_t *)value = usage_measure().live;
    return result;
}

EXPORT int mallctlnametomib(const char *name, size_t *path, size_t *path_length) {
    const jemalloc_functions *jemalloc = controlled();
    return is_hidden(name) ? ENOENT : jemalloc->mallctlnametomib(name, path, path_length);
}

EXPORT int mallctlbymib(const size_t *path, size_t path_length, void *value, size_t *length,
                        void *new_value, size_t new_length) {
    return controlled()->mallctlbymib(path, path_length, value, length, new_value, new_length);
}

EXPORT void malloc_stats_print(void (*write)(void *context, const char *text), void *context,
                               const char *flags) {
    controlled()->malloc_stats_print(write, context, flags);
}
