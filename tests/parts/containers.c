#include "common/base/array.h"
#include "common/base/hash_table.h"
#include "support/numbers.h"

#include <pthread.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include <cmocka.h>

enum { KEYS = 200000, THREADS = 2 };

typedef struct numbered {
    table_entry entry;
    size_t key;
} numbered;

static hash_table shared;
static numbered entries[THREADS][KEYS];
static const numbered *winners[THREADS][KEYS];

static bool has_key(void *entry, const void *key) {
    return ((const numbered *)entry)->key == *(const size_t *)key;
}

/* Each four keys share a hash. */
static uint64_t hash_of(size_t key) {
    return hash_word(0, key / 4);
}

static void *add_all(void *thread) {
    for (size_t key = 0; key < KEYS; key++) {
        numbered *own = &entries[(size_t)thread][key];
        own->key = key;
        winners[(size_t)thread][key] = table_add(&shared, hash_of(key), has_key, &key, own);
    }
    return NULL;
}

static void threads_agree_on_each_key(void **state) {
    pthread_t threads[THREADS];
    (void)state;
    for (size_t index = 0; index < THREADS; index++)
        assert_int_equal(pthread_create(&threads[index], NULL, add_all, (void *)index), 0);
    for (size_t index = 0; index < THREADS; index++)
        pthread_join(threads[index], NULL);
    for (size_t key = 0; key < 2UL * KEYS; key++) {
        const numbered *found = table_find(&shared, hash_of(key), has_key, &key);
        assert_true(key < KEYS ? found && found->key == key : !found);
        for (size_t index = 0; key < KEYS && index < THREADS; index++)
            assert_ptr_equal(winners[index][key], found);
    }
}

static bool is_lower(const void *a, const void *b) {
    return *(const unsigned *)a < *(const unsigned *)b;
}

/* From the caller's room to a spare page, and on to a mapping that moves. */
static void an_array_keeps_its_items_as_it_grows(void **state) {
    (void)state;
    for (unsigned count = 1; count < 100000; count *= 3) {
        unsigned room[4];
        ARRAY(unsigned) numbers = ARRAY_IN(room);
        for (unsigned left = count; left; left--)
            ARRAY_ADD(numbers, left - 1);
        assert_int_equal(*ARRAY_EXTEND(numbers, 1), 0);
        numbers.count--;
        ARRAY_SORT(numbers, is_lower);
        unsigned next = 0;
        EACH (number, numbers) {
            assert_int_equal(*number, next++);
        }
        assert_int_equal(next, count);
        ARRAY_FREE(numbers);
    }
}

static void a_full_array_says_so(void **state) {
    ARRAY(char) bytes = {0};
    (void)state;
    ARRAY_ADD(bytes, 'a');
    assert_null(ARRAY_EXTEND(bytes, (size_t)1 << 60));
    assert_true(bytes.failed && bytes.count == 1 && bytes.items[0] == 'a');
    ARRAY_FREE(bytes);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(threads_agree_on_each_key),
                                       cmocka_unit_test(an_array_keeps_its_items_as_it_grows),
                                       cmocka_unit_test(a_full_array_says_so)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
