/* A hash table from a block's address to what is known about it. The caller does the locking. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#pragma GCC visibility push(hidden)

typedef struct block_entry {
    uintptr_t key; /* the address inverted, so that a leak scan does not take it for a pointer */
    size_t size, offset;
} block_entry;

/* Valid when zeroed. */
typedef struct block_table {
    block_entry *entries;
    size_t capacity, count;
} block_table;

/* Makes sure that one more entry fits. */
bool alloc_table_reserve(block_table *table);
void alloc_table_insert(block_table *table, const void *block, size_t size, size_t offset);
/* Both in one. Replaces what the table has for the block. */
bool alloc_table_put(block_table *table, const void *block, size_t size, size_t offset);
/* The result is valid until the table changes. */
block_entry *alloc_table_find(const block_table *table, const void *block);
void alloc_table_remove(block_table *table, block_entry *entry);
void alloc_table_destroy(block_table *table);

#pragma GCC visibility pop
