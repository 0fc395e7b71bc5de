/* A growing pool of equal-sized elements. Elements never move, so pointers to them stay valid. */
#ifndef ALLOC_SHIM_POOL_H
#define ALLOC_SHIM_POOL_H

#include <alloc_shim/alloc.h>
#include <stdbool.h>

ALLOC_BEGIN_DECLARATIONS

enum { ALLOC_POOL_INITIAL_SLOTS = 32, ALLOC_POOL_SEGMENTS = 48 };

typedef struct alloc_pool_config {
    size_t element_size;
    size_t alignment;                /* a power of two; 0 for max_align_t */
    size_t initial_slots;            /* a power of two; 0 for ALLOC_POOL_INITIAL_SLOTS */
    void (*finalize)(void *element); /* optional */
} alloc_pool_config;

/* `count` and `capacity` are there to be read. The rest is private. */
typedef struct alloc_pool {
    size_t count, capacity;
    alloc_allocator allocator;
    alloc_pool_config config;
    char *segments[ALLOC_POOL_SEGMENTS];
} alloc_pool;

/* Allocates nothing. Returns false, with errno set to EINVAL, for a bad configuration. */
bool alloc_pool_init(alloc_pool *pool, alloc_allocator allocator, const alloc_pool_config *config);

/* A zeroed element at index `count - 1`. A full pool doubles. If it cannot, the result is null
 * (see error.h) and the pool is unchanged. */
void *alloc_pool_new_slot(alloc_pool *pool);

/* Null if there is no such element. */
void *alloc_pool_get(const alloc_pool *pool, size_t index);

/* Finalizes the elements in order and leaves the pool empty. A zeroed pool can be finished. */
void alloc_pool_finish(alloc_pool *pool);

ALLOC_END_DECLARATIONS

#endif
