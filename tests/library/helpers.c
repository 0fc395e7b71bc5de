/* Each helper is run with its first allocation failing, then its second, until none does. */
#include "subjects.h"

#include <alloc_shim/array.h>
#include <alloc_shim/current.h>
#include <alloc_shim/error.h>
#include <alloc_shim/failing.h>
#include <alloc_shim/memory.h>
#include <alloc_shim/pool.h>
#include <alloc_shim/text.h>
#include <alloc_shim/unsized.h>
#include <errno.h>
#include <string.h>

/* Returns false if it met a failure, having released everything. */
typedef bool scenario(alloc_allocator allocator);

typedef struct wide {
    _Alignas(256) int value;
} wide;

static bool failed(const void *result, const char *what) {
    if (!result) {
        assert_int_equal(errno, ENOMEM);
        assert_int_equal(alloc_last_error()->code, ENOMEM);
        assert_non_null(strstr(alloc_last_error()->message, what));
    }
    return !result;
}

static bool blocks(alloc_allocator allocator) {
    char *zeroed = alloc_zeroed(allocator, 40);
    if (failed(zeroed, "block of 40 bytes"))
        return false;
    assert_memory_equal(zeroed, (char[40]){0}, 40);
    alloc_deallocate(allocator, zeroed, 40);
    char *copy = alloc_copy(allocator, "abc", 4);
    if (failed(copy, "copy") || failed(copy = alloc_resize_or_free(allocator, copy, 900, 4), "900"))
        return false;
    assert_string_equal(copy, "abc");
    assert_null(alloc_resize_or_free(allocator, copy, 0, 900));
    wide *object = ALLOC_NEW(allocator, wide);
    if (failed(object, "wide"))
        return false;
    assert_true((uintptr_t)object % 256 == 0 && object->value == 0);
    ALLOC_DELETE(allocator, object);
    return true;
}

static bool arrays(alloc_allocator allocator) {
    wide *array = ALLOC_NEW_ARRAY(allocator, wide, 3);
    if (failed(array, "3 x 256"))
        return false;
    array[2].value += 7;
    wide *grown = alloc_array_resize_zeroed(allocator, array, 9, 3, sizeof *array, 256);
    if (failed(grown, "9 x 256")) {
        assert_int_equal(array[2].value, 7);
        ALLOC_DELETE_ARRAY(allocator, array, 3);
        return false;
    }
    assert_true((uintptr_t)grown % 256 == 0 && grown[2].value == 7 && grown[3].value == 0 &&
                grown[8].value == 0);
    wide *shrunk = alloc_array_resize(allocator, grown, 1, 9, sizeof *array, 256);
    alloc_array_free(allocator, shrunk ? shrunk : grown, shrunk ? 1 : 9, sizeof *array);
    if (failed(shrunk, "array"))
        return false;
    int *numbers = alloc_array(allocator, 5, sizeof(int), _Alignof(int));
    ALLOC_DELETE_ARRAY(allocator, numbers, 5);
    return !failed(numbers, "5 x 4");
}

static bool strings(alloc_allocator allocator) {
    char *copy = alloc_string_copy(allocator, "text");
    if (failed(copy, "string of 5 bytes"))
        return false;
    char *printed = alloc_printf(allocator, "%s %300d", copy, 7);
    copy[1] = '\0';
    alloc_string_free(allocator, copy);
    assert_true(!printed || (strlen(printed) == 305 && strncmp(printed, "text ", 5) == 0));
    bool succeeded = !failed(printed, "string");
    alloc_string_free(allocator, printed);
    return succeeded;
}

static bool unsized(alloc_allocator allocator) {
    char *block = alloc_unsized_allocate(&allocator, 10, true);
    if (failed(block, "10 bytes"))
        return false;
    char *grown = alloc_unsized_resize(&allocator, block, 500);
    bool succeeded = !failed(grown, "500 bytes");
    assert_memory_equal(grown ? grown : block, (char[10]){0}, 10);
    alloc_unsized_free(&allocator, grown ? grown : block);
    return succeeded;
}

static size_t finalized;

static void finalize(void *element) {
    assert_int_equal(*(size_t *)element, finalized++);
}

static bool pool(alloc_allocator allocator) {
    alloc_pool numbers;
    bool succeeded = true;
    assert_true(alloc_pool_init(
        &numbers, allocator,
        &(alloc_pool_config){.element_size = sizeof(size_t), .finalize = finalize}));
    while (numbers.count < 300) {
        size_t count = numbers.count;
        size_t *slot = alloc_pool_new_slot(&numbers);
        succeeded &= !failed(slot, "pool");
        assert_int_equal(numbers.count, count + (slot != NULL));
        if (slot)
            *slot += count;
        assert_true(!slot || numbers.capacity ==
                                 (count < 32 ? 32 : (size_t)2 << (63 - __builtin_clzl(count))));
    }
    for (size_t index = 0; index < 300; index++)
        assert_int_equal(*(size_t *)alloc_pool_get(&numbers, index), index);
    assert_null(alloc_pool_get(&numbers, 300));
    finalized = 0;
    alloc_pool_finish(&numbers);
    assert_int_equal(finalized, 300);
    return succeeded;
}

static void with_each_failure(void **state) {
    bool succeeded = false;
    for (size_t number = 1; !succeeded; number++) {
        alloc_allocator strict = strict_create();
        alloc_allocator failing =
            alloc_failing_create(strict, &(alloc_failing_config){.fail_at = number});
        succeeded = ((scenario *)*state)(failing);
        assert_int_equal(succeeded, alloc_failing_requests(failing) < number);
        alloc_destroy(failing);
        strict_destroy(strict);
    }
}

static void overflow_never_reaches_the_allocator(void **state) {
    (void)state;
    alloc_allocator never = alloc_terminating_allocator;
    assert_true(failed(alloc_array_zeroed(never, SIZE_MAX / 2 + 2, 2, 1), "overflows") &&
                alloc_last_error()->overflowed);
    assert_true(failed(alloc_unsized_new(&never, SIZE_MAX - 3), "block"));
}

static void pool_configuration(void **state) {
    (void)state;
    alloc_pool small;
    assert_false(alloc_pool_init(&small, alloc_default_allocator,
                                 &(alloc_pool_config){.element_size = 1, .initial_slots = 3}));
    assert_int_equal(errno, EINVAL);
    alloc_pool_finish(&small);
    assert_true(alloc_pool_init(
        &small, alloc_default_allocator,
        &(alloc_pool_config){.element_size = 1, .alignment = 64, .initial_slots = 1}));
    for (int slot = 0; slot < 3; slot++)
        assert_int_equal((uintptr_t)alloc_pool_new_slot(&small) % 64, 0);
    assert_int_equal(small.capacity, 4);
    alloc_pool_finish(&small);
}

static void exhaust_current(void) {
    alloc_zeroed(alloc_current(), SIZE_MAX - 7);
}

static void current_allocator(void **state) {
    (void)state;
    assert_aborts(exhaust_current, "out of memory");
    alloc_allocator initial = alloc_set_current(alloc_default_allocator);
    assert_null(alloc_zeroed(alloc_current(), SIZE_MAX - 7));
    assert_ptr_equal(alloc_set_current((alloc_allocator){0}).impl, alloc_default_allocator.impl);
    assert_ptr_equal(alloc_current().impl, initial.impl);
    void *empty = alloc_unsized_new(NULL, 0);
    assert_non_null(empty);
    alloc_unsized_free(NULL, empty);
}

#define SCENARIO(function)                                                                         \
    { .name = #function, .test_func = with_each_failure, .initial_state = (function) }

int main(void) {
    const struct CMUnitTest tests[] = {SCENARIO(blocks),
                                       SCENARIO(arrays),
                                       SCENARIO(strings),
                                       SCENARIO(unsized),
                                       SCENARIO(pool),
                                       cmocka_unit_test(overflow_never_reaches_the_allocator),
                                       cmocka_unit_test(pool_configuration),
                                       cmocka_unit_test(current_allocator)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
