/* The debug allocator as a unit test would use it, with no preloading. */
#include "subjects.h"

#include <alloc_shim/debug.h>
#include <alloc_shim/limit.h>
#include <pthread.h>
#include <stdatomic.h>
#include <string.h>

static alloc_allocator debug;
static alloc_bug last;
static int reports;
static atomic_uint stacks;

static void note(void *context, const alloc_bug *bug) {
    (void)context;
    last = *bug;
    reports++;
}

static uint32_t next_stack(void *context) {
    return ++stacks + (context != NULL);
}

static int set_up(void **state) {
    (void)state;
    reports = 0;
    stacks = 0;
    debug = alloc_debug_create(
        alloc_default_allocator,
        &(alloc_debug_config){.quarantine = 1 << 16, .capture_stack = next_stack, .report = note});
    return !debug.impl;
}

static int tear_down(void **state) {
    (void)state;
    alloc_destroy(debug);
    return reports;
}

static void assert_reported(alloc_bug_kind kind, size_t size, ptrdiff_t offset) {
    assert_int_equal(reports, 1);
    assert_true(last.kind == kind && last.size == size && last.offset == offset);
    reports = 0;
}

static void every_byte_of_the_borders(void **state) {
    (void)state;
    for (size_t size = 1; size < 1100; size += size < 40 ? 1 : 41)
        for (ptrdiff_t distance = 0; distance < 32; distance++)
            for (int before = 0; before <= 1; before++) {
                char *block = alloc_allocate(debug, size);
                ptrdiff_t offset = before ? -1 - distance : (ptrdiff_t)size + distance;
                block[offset] = 0;
                alloc_deallocate(debug, block, size);
                assert_reported(before ? ALLOC_BUG_UNDERFLOW : ALLOC_BUG_OVERFLOW, size, offset);
            }
}

static void every_byte_after_free(void **state) {
    (void)state;
    for (size_t size = 1; size < 70; size++)
        for (size_t offset = 0; offset < size; offset++) {
            char *block = alloc_allocate(debug, size);
            alloc_deallocate(debug, block, size);
            block[offset] = 0;
            for (int pressure = 0; pressure < 3; pressure++)
                alloc_deallocate(debug, alloc_allocate(debug, 30000), 30000);
            assert_reported(ALLOC_BUG_USE_AFTER_FREE, size, (ptrdiff_t)offset);
        }
}

static void bad_releases(void **state) {
    char *block = alloc_allocate(debug, 50);
    alloc_deallocate(debug, state, 8);
    assert_reported(ALLOC_BUG_INVALID_FREE, 0, 0);
    alloc_deallocate(debug, (void *)-16, 8);
    assert_reported(ALLOC_BUG_INVALID_FREE, 0, 0);
    alloc_deallocate(debug, block + 32, 18);
    assert_reported(ALLOC_BUG_INVALID_FREE, 50, 32);
    alloc_deallocate(debug, block, 49);
    assert_reported(ALLOC_BUG_SIZE_MISMATCH, 50, 0);
    alloc_deallocate(debug, block, 50);
    assert_true(last.allocation_stack == 1 && last.release_stack == 2);
    assert_reported(ALLOC_BUG_DOUBLE_FREE, 50, 0);
}

static void fills_and_always_moves(void **state) {
    (void)state;
    unsigned char *block = alloc_allocate(debug, 20);
    unsigned char *same_size = alloc_reallocate(debug, block, 20, 16, 20, NULL);
    assert_true(same_size != block && same_size[19] == ALLOC_DEBUG_NEW_BYTE &&
                block[19] == ALLOC_DEBUG_FREED_BYTE);
    same_size[20] = 0;
    alloc_debug_check(debug);
    assert_reported(ALLOC_BUG_OVERFLOW, 20, 20);
}

static void *trade_blocks(void *unused) {
    static void *_Atomic shared;
    for (int round = 0; round < 5000; round++)
        alloc_deallocate(debug, atomic_exchange(&shared, memset(alloc_allocate(debug, 64), 1, 64)),
                         64);
    alloc_deallocate(debug, atomic_exchange(&shared, NULL), 64);
    return unused;
}

static void threads_share_it(void **state) {
    (void)state;
    pthread_t threads[4];
    for (size_t index = 0; index < COUNT(threads); index++)
        pthread_create(&threads[index], NULL, trade_blocks, NULL);
    for (size_t index = 0; index < COUNT(threads); index++)
        pthread_join(threads[index], NULL);
    assert_int_equal(alloc_debug_each_block(debug, NULL, NULL), 0);
}

static void quarantine_is_bounded(void **state) {
    (void)state;
    alloc_allocator counted = alloc_limit_create(alloc_default_allocator, SIZE_MAX);
    alloc_allocator holding =
        alloc_debug_create(counted, &(alloc_debug_config){.quarantine = 100000});
    for (int round = 0; round < 5000; round++)
        alloc_deallocate(holding, alloc_allocate(holding, 100), 100);
    assert_in_range(alloc_limit_live_bytes(counted), 90000, 100000);
    alloc_destroy(holding);
    alloc_destroy(counted);
}

static void free_twice(void) {
    alloc_allocator strict = strict_create();
    void *block = alloc_allocate(strict, 8);
    alloc_deallocate(strict, block, 8);
    alloc_deallocate(strict, block, 8);
}

static void aborts_without_a_hook(void **state) {
    (void)state;
    assert_aborts(free_twice, "double free");
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(every_byte_of_the_borders), TEST(every_byte_after_free), TEST(bad_releases),
        TEST(fills_and_always_moves),    TEST(threads_share_it),      TEST(quarantine_is_bounded),
        TEST(aborts_without_a_hook)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
