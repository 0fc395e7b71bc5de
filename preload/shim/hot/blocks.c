#include "shim/hot/blocks.h"

#include "shim/process/thread.h"
#include "support/numbers.h"

enum { SET_BITS = 8, WAYS = 4, BUSY = 1 };

typedef struct noted_block {
    _Atomic uintptr_t key; /* the address inverted, so that it hides no leak */
    block_origin origin;
    size_t size;
} noted_block;

static noted_block sets[1 << SET_BITS][WAYS];

static THREAD_LOCAL block_origin expected;

void blocks_expect(const block_origin *origin) {
    expected = origin ? *origin : (block_origin){0};
}

static noted_block *set_of(const void *block) {
    return sets[hash_word(0, (uintptr_t)block) >> (64 - SET_BITS)];
}

void blocks_note(const void *block, size_t size) {
    if (!expected.stack)
        return;
    noted_block *set = set_of(block);
    noted_block *place = &set[(hash_word(0, (uintptr_t)block) >> 32) % WAYS];
    for (noted_block *each = set; each < set + WAYS && place->key != ~(uintptr_t)block; each++)
        place = !each->key || each->key == ~(uintptr_t)block ? each : place;
    if (atomic_exchange(&place->key, BUSY) == BUSY)
        return;
    place->origin = expected;
    place->size = size;
    expected.stack = NULL;
    atomic_store_explicit(&place->key, ~(uintptr_t)block, memory_order_release);
}

void blocks_explain_release(const void *block, incident *release) {
    for (noted_block *set = set_of(block), *each = set; each < set + WAYS; each++) {
        uintptr_t key = each->key;
        block_origin origin = each->origin;
        size_t size = each->size;
        /* The block may have been released elsewhere, and its address used again. */
        if (key == ~(uintptr_t)block && atomic_compare_exchange_strong(&each->key, &key, 0) &&
            size <= release->facts.size) {
            release->origin = origin;
            release->bytes = release->facts.size = size;
        }
    }
}
