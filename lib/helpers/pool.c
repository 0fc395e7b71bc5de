/* Segment 0 has the initial slots, and each later one as many as all those before it. */
#include <alloc_shim/array.h>
#include <alloc_shim/pool.h>

#include "helpers/error.h"
#include "support/numbers.h"

#include <errno.h>
#include <string.h>

static size_t stride_of(const alloc_pool *pool) {
    return round_up(pool->config.element_size, pool->config.alignment);
}

static unsigned segment_of(const alloc_pool *pool, size_t index) {
    size_t multiple = index >> floor_log2(pool->config.initial_slots);
    return multiple ? floor_log2(multiple) + 1 : 0;
}

static size_t slots_in(const alloc_pool *pool, unsigned segment) {
    return pool->config.initial_slots << (segment ? segment - 1 : 0);
}

bool alloc_pool_init(alloc_pool *pool, alloc_allocator allocator, const alloc_pool_config *config) {
    *pool = (alloc_pool){.allocator = allocator, .config = *config};
    if (!config->alignment)
        pool->config.alignment = ALLOC_DEFAULT_ALIGNMENT;
    if (!config->initial_slots)
        pool->config.initial_slots = ALLOC_POOL_INITIAL_SLOTS;
    if (is_power_of_two(pool->config.alignment) && is_power_of_two(pool->config.initial_slots) &&
        stride_of(pool))
        return true;
    *pool = (alloc_pool){0};
    errno = EINVAL;
    return false;
}

void *alloc_pool_get(const alloc_pool *pool, size_t index) {
    if (index >= pool->count)
        return NULL;
    unsigned segment = segment_of(pool, index);
    return pool->segments[segment] + (index & (slots_in(pool, segment) - 1)) * stride_of(pool);
}

void *alloc_pool_new_slot(alloc_pool *pool) {
    if (pool->count == pool->capacity) {
        unsigned segment = segment_of(pool, pool->count);
        size_t slots = slots_in(pool, segment);
        char *memory = NULL;
        if (segment < ALLOC_POOL_SEGMENTS)
            memory = alloc_array(pool->allocator, slots, stride_of(pool), pool->config.alignment);
        if (!memory)
            return alloc_record_failure(ENOMEM, "pool segment", slots, stride_of(pool));
        pool->segments[segment] = memory;
        pool->capacity += slots;
    }
    size_t index = pool->count++;
    return memset(alloc_pool_get(pool, index), 0, pool->config.element_size);
}

void alloc_pool_finish(alloc_pool *pool) {
    for (size_t index = 0; pool->config.finalize && index < pool->count; index++)
        pool->config.finalize(alloc_pool_get(pool, index));
    for (unsigned segment = 0; segment < ALLOC_POOL_SEGMENTS && pool->segments[segment];
         segment++) {
        alloc_array_free(pool->allocator, pool->segments[segment], slots_in(pool, segment),
                         stride_of(pool));
        pool->segments[segment] = NULL;
    }
    pool->count = pool->capacity = 0;
}
