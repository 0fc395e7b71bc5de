/* Seeded random operations against a model, each by `reallocate` or by the shortcut, at random. */
#include "subjects.h"

#include "core/layer.h"

#include <stdlib.h>
#include <string.h>

enum { SLOTS = 64, STEPS = 4000 };

typedef struct modelled_block {
    unsigned char *bytes;
    size_t size;
    unsigned char fill;
} modelled_block;

static bool is_filled(const unsigned char *bytes, size_t length, unsigned char value) {
    return !length || (bytes[0] == value && memcmp(bytes, bytes + 1, length - 1) == 0);
}

static unsigned char *by_shortcut(alloc_allocator allocator, const modelled_block *block,
                                  size_t size, size_t alignment, bool zeroed) {
    alloc_request request = alloc_request_for(ALLOC_MEASURE, block->bytes, 0, 0);
    request.previous_size = block->size;
    if (block->bytes)
        alloc_serve(allocator, &request);
    assert_true(request.size >= block->size);
    request = alloc_request_for(!block->bytes ? ALLOC_ALLOCATE
                                : size        ? ALLOC_RESIZE
                                              : ALLOC_RELEASE,
                                block->bytes, size, alignment);
    request.previous_size = block->size;
    request.zeroed = zeroed && !block->bytes;
    unsigned char *result = alloc_serve(allocator, &request);
    assert_true(!request.zeroed || is_filled(result, size, 0));
    return result;
}

static void change(alloc_allocator allocator, modelled_block *block, size_t size, unsigned *seed) {
    size_t alignment = (size_t)1 << (rand_r(seed) % 4 ? 3 : rand_r(seed) % 13);
    assert_true(is_filled(block->bytes, block->size, block->fill));
    unsigned char *bytes =
        (size || block->bytes) && rand_r(seed) % 2
            ? by_shortcut(allocator, block, size, alignment, rand_r(seed) % 2)
            : alloc_reallocate(allocator, block->bytes, size, alignment, block->size, NULL);
    assert_true((bytes != NULL) == (size != 0) && (uintptr_t)bytes % alignment == 0);
    assert_true(is_filled(bytes, size < block->size ? size : block->size, block->fill));
    *block = (modelled_block){bytes, size, (unsigned char)rand_r(seed)};
    if (bytes)
        memset(bytes, block->fill, size);
}

static void follows_the_model(void **state) {
    alloc_allocator allocator = ((subject *)*state)->allocator;
    modelled_block blocks[SLOTS] = {0};
    unsigned seed = 20240229;
    for (int step = 0; step < STEPS; step++) {
        size_t size = rand_r(&seed) % 3 ? (size_t)rand_r(&seed) % (2U << rand_r(&seed) % 16) : 0;
        change(allocator, &blocks[rand_r(&seed) % SLOTS], size, &seed);
    }
    for (size_t slot = 0; slot < SLOTS; slot++)
        change(allocator, &blocks[slot], 0, &seed);
}

int main(void) {
    return run_on_all_subjects((const struct CMUnitTest[]){cmocka_unit_test(follows_the_model)}, 1);
}
