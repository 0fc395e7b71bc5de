/* Each row of the contract, on every allocator. */
#include "subjects.h"

#include <string.h>

#define ALLOCATOR (((subject *)*state)->allocator)

enum { UNWRITTEN = 12345 };

static const size_t sizes[] = {1, 7, 8, 16, 17, 100, 4096, 4097, 300000};

static void assert_filled(const unsigned char *bytes, size_t length, unsigned char value) {
    assert_true(bytes[0] == value && memcmp(bytes, bytes + 1, length - 1) == 0);
}

static void nothing_for_nothing(void **state) {
    size_t granted = UNWRITTEN;
    assert_null(alloc_reallocate(ALLOCATOR, NULL, 0, 16, 0, &granted));
    assert_int_equal(granted, 0);
    assert_null(alloc_allocate(ALLOCATOR, 0));
    alloc_deallocate(ALLOCATOR, NULL, 0);
    alloc_deallocate((alloc_allocator){0}, NULL, 0);
}

static void allocate_is_aligned_for_any_type(void **state) {
    void *blocks[COUNT(sizes) * 2];
    for (size_t index = 0; index < COUNT(blocks); index++) {
        assert_non_null(blocks[index] = alloc_allocate(ALLOCATOR, sizes[index / 2]));
        assert_int_equal((uintptr_t)blocks[index] % _Alignof(max_align_t), 0);
    }
    for (size_t index = 0; index < COUNT(blocks); index++)
        alloc_deallocate(ALLOCATOR, blocks[index], sizes[index / 2]);
}

static void all_that_is_granted_is_usable(void **state) {
    for (size_t index = 0; index < COUNT(sizes); index++) {
        size_t granted = 0;
        void *block = alloc_reallocate(ALLOCATOR, NULL, sizes[index], 1, 0, &granted);
        assert_true(granted >= sizes[index]);
        memset(block, 1, granted);
        assert_null(alloc_reallocate(ALLOCATOR, block, 0, 1, granted, &granted));
        assert_int_equal(granted, 0);
    }
}

static void resizing_keeps_bytes_and_alignment(void **state) {
    for (size_t alignment = 1; alignment <= 1 << 14; alignment *= 4)
        for (size_t pair = 0; pair < COUNT(sizes) * COUNT(sizes); pair++) {
            size_t before = sizes[pair / COUNT(sizes)];
            size_t after = sizes[pair % COUNT(sizes)];
            size_t granted = 0;
            void *block = memset(alloc_reallocate(ALLOCATOR, NULL, before, alignment, 0, NULL),
                                 (int)pair, before);
            assert_int_equal((uintptr_t)block % alignment, 0);
            block = alloc_reallocate(ALLOCATOR, block, after, alignment, before, &granted);
            assert_true((uintptr_t)block % alignment == 0 && granted >= after);
            assert_filled(block, before < after ? before : after, (unsigned char)pair);
            alloc_deallocate(ALLOCATOR, block, after);
        }
}

static void a_resize_can_change_the_alignment(void **state) {
    void *block = memset(alloc_allocate(ALLOCATOR, 100), 9, 100);
    block = alloc_reallocate(ALLOCATOR, block, 100, 4096, 100, NULL);
    assert_int_equal((uintptr_t)block % 4096, 0);
    block = alloc_reallocate(ALLOCATOR, block, 200, 8, 100, NULL);
    assert_filled(block, 100, 9);
    alloc_deallocate(ALLOCATOR, block, 200);
}

static void failure_changes_nothing(void **state) {
    const size_t huge[] = {SIZE_MAX, SIZE_MAX - 40, SIZE_MAX - 5000, SIZE_MAX / 2, (size_t)1 << 55};
    void *block = memset(alloc_allocate(ALLOCATOR, 100), 5, 100);
    for (size_t index = 0; !((subject *)*state)->never_fails && index < COUNT(huge) * 2; index++) {
        size_t granted = UNWRITTEN;
        size_t alignment = index % 2 ? 4096 : 16;
        assert_null(alloc_reallocate(ALLOCATOR, NULL, huge[index / 2], alignment, 0, &granted));
        assert_null(alloc_reallocate(ALLOCATOR, block, huge[index / 2], alignment, 100, &granted));
        assert_int_equal(granted, UNWRITTEN);
    }
    assert_filled(block, 100, 5);
    alloc_deallocate(ALLOCATOR, block, 100);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(nothing_for_nothing),
                                       cmocka_unit_test(allocate_is_aligned_for_any_type),
                                       cmocka_unit_test(all_that_is_granted_is_usable),
                                       cmocka_unit_test(resizing_keeps_bytes_and_alignment),
                                       cmocka_unit_test(a_resize_can_change_the_alignment),
                                       cmocka_unit_test(failure_changes_nothing)};
    return run_on_all_subjects(tests, COUNT(tests));
}
