/* What the debug allocator knows about each block. It is kept far from the program's bytes, and
 * looking up a wild pointer reads nothing at that address. */
#pragma once

#include "core/layer.h"
#include "debug/address_map.h"

#pragma GCC visibility push(hidden)

typedef enum block_state {
    BLOCK_NONE,
    BLOCK_LIVE,
    BLOCK_QUARANTINED,
    BLOCK_RETURNED /* its memory may be in use again; kept to recognise a late double free */
} block_state;

typedef struct block_record {
    char *address;
    size_t size;
    size_t alignment; /* as requested; 0 if none was */
    uint32_t stack;
    block_state state;
    alloc_family family;
    bool guarded;
} block_record;

typedef struct block_records {
    address_map plain, guarded;
} block_records;

typedef void record_visitor(void *context, const block_record *block);

void alloc_records_init(block_records *records);
void alloc_records_destroy(block_records *records);
bool alloc_records_add(block_records *records, const block_record *block);
/* The state of the result is BLOCK_NONE unless a block starts, or started, exactly there. */
block_record alloc_records_find(block_records *records, const void *address);
/* Returns false if another thread changed the state first. */
bool alloc_records_advance(block_records *records, block_record *block, block_state state);
/* Visits the live and the quarantined blocks. */
void alloc_records_each(block_records *records, record_visitor *visit, void *context);

#pragma GCC visibility pop
