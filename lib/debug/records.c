/* A record is one word of an address map. The borders keep any two blocks two granules apart, so a
 * large size can go into the word that follows. */
#include "debug/records.h"

#include "support/numbers.h"

enum { PLAIN_SHIFT = 5, GUARDED_SHIFT = 12, LOW_BITS = 12, SIZE_FOLLOWS = 1023, STATE_BITS = 2 };

typedef union packed_record {
    uint64_t word;
    struct {
        uint32_t state : STATE_BITS,
                         family : 2,
                         alignment_bits : 6,
                         low_address : LOW_BITS,
                                       size : 10;
        uint32_t stack;
    };
} packed_record;

static address_map *map_for(block_records *records, bool guarded) {
    return guarded ? &records->guarded : &records->plain;
}

static map_word *size_word(address_map *map, uintptr_t address, bool create) {
    return alloc_map_word(map, address + ((uintptr_t)1 << map->shift), create);
}

static uint64_t pack(const block_record *block) {
    packed_record packed = {.state = block->state,
                            .family = block->family,
                            .alignment_bits =
                                block->alignment ? floor_log2(block->alignment) + 1 : 0,
                            .low_address = (uintptr_t)block->address % (1U << LOW_BITS),
                            .size = smaller(block->size, SIZE_FOLLOWS),
                            .stack = block->stack};
    return packed.word;
}

static inline block_record unpack(block_records *records, bool guarded, uintptr_t near,
                                  uint64_t word) {
    packed_record packed = {word};
    if (packed.state == BLOCK_NONE)
        return (block_record){0};
    block_record block = {
        .address = (char *)(round_down(near, 1U << LOW_BITS) + packed.low_address),
        .size = packed.size,
        .alignment = packed.alignment_bits ? (size_t)1 << (packed.alignment_bits - 1) : 0,
        .stack = packed.stack,
        .state = packed.state,
        .family = packed.family,
        .guarded = guarded};
    if (packed.size == SIZE_FOLLOWS) {
        packed_record next = {*size_word(map_for(records, guarded), near, false)};
        if (next.state != BLOCK_NONE) /* a newer block has taken the place of a returned one */
            return (block_record){0};
        block.size = next.word >> STATE_BITS;
    }
    return block;
}

void alloc_records_init(block_records *records) {
    records->plain.shift = PLAIN_SHIFT;
    records->guarded.shift = GUARDED_SHIFT;
}

void alloc_records_destroy(block_records *records) {
    alloc_map_destroy(&records->plain);
    alloc_map_destroy(&records->guarded);
}

bool alloc_records_add(block_records *records, const block_record *block) {
    address_map *map = map_for(records, block->guarded);
    if (block->size >= SIZE_FOLLOWS) {
        map_word *size = size_word(map, (uintptr_t)block->address, true);
        if (!size)
            return false;
        atomic_store_explicit(size, (uint64_t)block->size << STATE_BITS, memory_order_relaxed);
    }
    map_word *word = alloc_map_word(map, (uintptr_t)block->address, true);
    if (word)
        atomic_store_explicit(word, pack(block), memory_order_release);
    return word != NULL;
}

block_record alloc_records_find(block_records *records, const void *address) {
    for (int guarded = 1; guarded >= 0; guarded--) {
        map_word *word = alloc_map_word(map_for(records, guarded), (uintptr_t)address, false);
        if (!word)
            continue;
        block_record block = unpack(records, guarded, (uintptr_t)address, *word);
        if (block.address == address)
            return block;
    }
    return (block_record){0};
}

bool alloc_records_advance(block_records *records, block_record *block, block_state state) {
    map_word *word =
        alloc_map_word(map_for(records, block->guarded), (uintptr_t)block->address, false);
    uint64_t expected = pack(block);
    block->state = state;
    return atomic_compare_exchange_strong(word, &expected, pack(block));
}

typedef struct tour {
    block_records *records;
    bool guarded;
    record_visitor *visit;
    void *context;
} tour;

static void visit_word(void *context, uintptr_t address, uint64_t word) {
    const tour *self = context;
    block_record block = unpack(self->records, self->guarded, address, word);
    if (block.state == BLOCK_LIVE || block.state == BLOCK_QUARANTINED)
        self->visit(self->context, &block);
}

void alloc_records_each(block_records *records, record_visitor *visit, void *context) {
    alloc_map_each(&records->plain, visit_word, &(tour){records, false, visit, context});
    alloc_map_each(&records->guarded, visit_word, &(tour){records, true, visit, context});
}
