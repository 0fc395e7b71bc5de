/* One 64-bit word for every 2^shift bytes of address space, in a lock-free radix tree. Neighbouring
 * blocks have neighbouring words, so the cost of a lookup does not grow with the heap. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#pragma GCC visibility push(hidden)

enum { MAP_TOP_BITS = 13, MAP_MIDDLE_BITS = 14, MAP_LEAF_BITS = 16 };

typedef _Atomic uint64_t map_word;

/* Valid when zeroed, once `shift` is set to 5 or more. */
typedef struct address_map {
    unsigned shift;
    void *_Atomic top[1 << MAP_TOP_BITS];
} address_map;

/* Null if the word does not exist and `create` is false, or if there is no memory for it. */
map_word *alloc_map_word(address_map *map, uintptr_t address, bool create);

/* Calls `visit` with the first address of each word that is not 0. */
void alloc_map_each(address_map *map,
                    void (*visit)(void *context, uintptr_t address, uint64_t word), void *context);

void alloc_map_destroy(address_map *map);

#pragma GCC visibility pop
