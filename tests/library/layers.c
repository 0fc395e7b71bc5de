/* What each allocator and layer promises beyond the contract. */
#include "subjects.h"

#include <alloc_shim/buffer.h>
#include <alloc_shim/failing.h>
#include <alloc_shim/limit.h>
#include <alloc_shim/memory.h>
#include <alloc_shim/reclaim.h>
#include <errno.h>

static char memory[1 << 16];

static void allocate_from_terminating(void) {
    alloc_allocate(alloc_terminating_allocator, 42);
}

static void terminating_aborts(void **state) {
    (void)state;
    assert_null(alloc_allocate(alloc_terminating_allocator, 0));
    assert_aborts(allocate_from_terminating, "42 bytes");
}

static void limit_is_exact(void **state) {
    (void)state;
    alloc_allocator limited = alloc_limit_create(alloc_default_allocator, 100);
    void *block = alloc_allocate(limited, 60);
    assert_true(!alloc_allocate(limited, 41) && errno == ENOMEM);
    assert_null(alloc_reallocate(limited, block, 101, 16, 60, NULL));
    assert_non_null(block = alloc_reallocate(limited, block, 100, 16, 60, NULL));
    assert_int_equal(alloc_limit_live_bytes(limited), 100);
    alloc_deallocate(limited, block, 100);
    assert_int_equal(alloc_limit_live_bytes(limited), 0);
    alloc_destroy(limited);
}

static void failure_is_single_or_lasting(void **state) {
    (void)state;
    for (int lasting = 0; lasting <= 1; lasting++) {
        alloc_allocator failing = alloc_failing_create(
            alloc_default_allocator, &(alloc_failing_config){.fail_at = 2, .lasting = lasting});
        for (int number = 1; number <= 4; number++) {
            void *block = alloc_allocate(failing, 1);
            assert_int_equal(!block, lasting ? number >= 2 : number == 2);
            alloc_deallocate(failing, block, 1);
        }
        alloc_destroy(failing);
    }
}

typedef struct cache {
    alloc_allocator allocator;
    void *blocks[1024];
    size_t count;
    unsigned last_attempt;
} cache;

static void fill(cache *self, alloc_allocator from) {
    while ((self->blocks[self->count] = alloc_allocate(from, 100)))
        self->count++;
}

static void buffer_joins_what_is_freed(void **state) {
    (void)state;
    cache held = {.allocator = alloc_buffer_create(memory, sizeof memory)};
    fill(&held, held.allocator);
    assert_in_range(held.count, sizeof memory * 9 / 10 / 128, sizeof memory / 100);
    for (size_t index = 0; index < held.count; index += 2)
        alloc_deallocate(held.allocator, held.blocks[index], 100);
    assert_null(alloc_allocate(held.allocator, 1000));
    for (size_t index = 1; index < held.count; index += 2)
        alloc_deallocate(held.allocator, held.blocks[index], 100);
    char *large = alloc_allocate(held.allocator, sizeof memory * 9 / 10);
    assert_true(large > memory && large + sizeof memory * 9 / 10 <= memory + sizeof memory);
    assert_true(!alloc_buffer_create(memory, 16).impl && errno == EINVAL);
}

static int evict_one(void *argument, unsigned attempt) {
    cache *self = argument;
    assert_int_equal(attempt, self->last_attempt + 1);
    assert_null(
        alloc_allocate(self->allocator, 2 * sizeof memory)); /* which must not call this again */
    self->last_attempt = attempt;
    if (!self->count)
        return 0;
    alloc_deallocate(self->allocator, self->blocks[--self->count], 100);
    return 1;
}

static void reclaim_retries_while_there_is_progress(void **state) {
    (void)state;
    cache held = {0};
    alloc_allocator buffer = alloc_buffer_create(memory, sizeof memory);
    held.allocator = alloc_reclaim_create(buffer, evict_one, &held);
    fill(&held, buffer);
    assert_non_null(alloc_allocate(held.allocator, 1000));
    assert_in_range(held.last_attempt, 7, 10);
    size_t left = held.count;
    held.last_attempt = 0;
    assert_true(!alloc_allocate(held.allocator, sizeof memory) && errno == ENOMEM);
    assert_int_equal(held.last_attempt, left + 1);
    alloc_destroy(held.allocator);
}

typedef struct counting {
    int calls, destroyed;
    alloc_object object;
} counting;

static void *count_call(void *userdata, void *block, size_t size, size_t alignment,
                        size_t previous_size, size_t *granted) {
    ((counting *)userdata)->calls++;
    return alloc_reallocate(alloc_default_allocator, block, size, alignment, previous_size,
                            granted);
}

static void count_destruction(void *userdata) {
    ((counting *)userdata)->destroyed++;
}

static void one_call_destroys_any_allocator(void **state) {
    (void)state;
    counting own = {0};
    alloc_allocator allocator = alloc_object_init(&own.object, &own, count_call, count_destruction);
    alloc_deallocate(allocator, alloc_zeroed(allocator, 8), 8);
    alloc_destroy(allocator);
    alloc_destroy(alloc_default_allocator);
    alloc_destroy((alloc_allocator){0});
    assert_true(own.calls == 2 && own.destroyed == 1);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(terminating_aborts),
                                       cmocka_unit_test(limit_is_exact),
                                       cmocka_unit_test(failure_is_single_or_lasting),
                                       cmocka_unit_test(buffer_joins_what_is_freed),
                                       cmocka_unit_test(reclaim_retries_while_there_is_progress),
                                       cmocka_unit_test(one_call_destroys_any_allocator)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
