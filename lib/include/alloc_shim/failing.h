/* A layer that fails chosen allocations and resizes with ENOMEM, to test out-of-memory paths. */
#ifndef ALLOC_SHIM_FAILING_H
#define ALLOC_SHIM_FAILING_H

#include <alloc_shim/object.h>
#include <stdbool.h>

ALLOC_BEGIN_DECLARATIONS

typedef struct alloc_failing_config {
    size_t fail_at; /* counted from 1; 0 fails none */
    bool lasting;   /* every later one fails too */
    /* Optional. Sees each request with the verdict so far, and returns whether it fails. */
    bool (*decide)(void *context, size_t number, size_t size, bool due);
    void *context;
} alloc_failing_config;

alloc_allocator alloc_failing_create(alloc_allocator inner, const alloc_failing_config *config);

/* How many requests there were, failed ones included. `failing` must come from the call above. */
size_t alloc_failing_requests(alloc_allocator failing);

ALLOC_END_DECLARATIONS

#endif
