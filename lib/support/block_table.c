#include "support/block_table.h"

#include "support/numbers.h"
#include "support/pages.h"

static size_t home_of(const block_table *table, uintptr_t key) {
    return hash_word(0, key) >> (64 - floor_log2(table->capacity));
}

static block_entry *probe(const block_table *table, uintptr_t key) {
    size_t index = home_of(table, key);
    while (table->entries[index].key && table->entries[index].key != key)
        index = (index + 1) & (table->capacity - 1);
    return &table->entries[index];
}

bool alloc_table_reserve(block_table *table) {
    if (table->count < table->capacity / 4 * 3)
        return true;
    block_table grown = {.capacity = larger(128, table->capacity * 2), .count = table->count};
    grown.entries = alloc_pages_map(grown.capacity * sizeof *grown.entries);
    if (!grown.entries)
        return false;
    for (size_t index = 0; index < table->capacity; index++)
        if (table->entries[index].key)
            *probe(&grown, table->entries[index].key) = table->entries[index];
    alloc_table_destroy(table);
    *table = grown;
    return true;
}

void alloc_table_insert(block_table *table, const void *block, size_t size, size_t offset) {
    block_entry *entry = probe(table, ~(uintptr_t)block);
    table->count += !entry->key;
    *entry = (block_entry){~(uintptr_t)block, size, offset};
}

bool alloc_table_put(block_table *table, const void *block, size_t size, size_t offset) {
    bool has_room = alloc_table_reserve(table);
    if (has_room)
        alloc_table_insert(table, block, size, offset);
    return has_room;
}

block_entry *alloc_table_find(const block_table *table, const void *block) {
    block_entry *entry = table->count ? probe(table, ~(uintptr_t)block) : NULL;
    return entry && entry->key ? entry : NULL;
}

void alloc_table_remove(block_table *table, block_entry *entry) {
    size_t mask = table->capacity - 1;
    size_t hole = (size_t)(entry - table->entries);
    /* Later entries move up into the hole unless that would put them before their home. */
    for (size_t next = (hole + 1) & mask; table->entries[next].key; next = (next + 1) & mask) {
        size_t home = home_of(table, table->entries[next].key);
        if (((next - home) & mask) >= ((next - hole) & mask)) {
            table->entries[hole] = table->entries[next];
            hole = next;
        }
    }
    table->entries[hole].key = 0;
    table->count--;
}

void alloc_table_destroy(block_table *table) {
    alloc_pages_unmap(table->entries, table->capacity * sizeof *table->entries);
}
