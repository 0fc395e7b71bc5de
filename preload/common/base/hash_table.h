/* A hash table of any size, whose entries stay for good. It takes no lock and allocates nothing, so
 * it is safe in a signal handler and across a fork.
 *
 * Each entry has room for four others below it, and two more bits of the hash choose among those. A
 * search among a million entries passes about six. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { TABLE_TOP_BITS = 10 };

/* The first member of whatever a table holds. */
typedef struct table_entry {
    uint64_t hash; /* the high bits must be well mixed */
    struct table_entry *_Atomic below[4];
} table_entry;

/* Valid when zeroed. */
typedef struct hash_table {
    table_entry *_Atomic top[1 << TABLE_TOP_BITS];
} hash_table;

/* Is asked only about entries that have the key's hash. */
typedef bool table_test(void *entry, const void *key);

static inline __attribute__((always_inline)) void *table_search(hash_table *self, uint64_t hash,
                                                                table_test *has_key,
                                                                const void *key,
                                                                table_entry *fresh) {
    table_entry *_Atomic *place = &self->top[hash >> (64 - TABLE_TOP_BITS)];
    for (uint64_t rest = hash << TABLE_TOP_BITS;; rest <<= 2) {
        table_entry *found = atomic_load_explicit(place, memory_order_acquire);
        if (!found && (!fresh || atomic_compare_exchange_strong(place, &found, fresh)))
            return fresh;
        if (found->hash == hash && has_key(found, key))
            return found;
        place = &found->below[rest >> 62];
    }
}

/* Null if there is none. */
static inline void *table_find(hash_table *self, uint64_t hash, table_test *has_key,
                               const void *key) {
    return table_search(self, hash, has_key, key, NULL);
}

/* Returns `fresh`, whose table_entry must be zeroed, or an entry with that key which came first. */
static inline void *table_add(hash_table *self, uint64_t hash, table_test *has_key, const void *key,
                              void *fresh) {
    ((table_entry *)fresh)->hash = hash;
    return table_search(self, hash, has_key, key, fresh);
}
