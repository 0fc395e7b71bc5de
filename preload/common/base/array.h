/* An array that grows, and never touches the heap. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* `capacity` is in bytes. If memory runs out, additions are dropped and `failed` is set. */
#define ARRAY_MEMBERS(type, first, used)                                                           \
    __typeof__(type) *(first);                                                                     \
    size_t(used), capacity;                                                                        \
    bool failed, borrowed

typedef struct any_array {
    ARRAY_MEMBERS(void, items, count);
} any_array;

/* Valid when zeroed. Lowering `count` drops items from the end. */
#define ARRAY(type)                                                                                \
    union {                                                                                        \
        any_array any;                                                                             \
        struct {                                                                                   \
            ARRAY_MEMBERS(type, items, count);                                                     \
        };                                                                                         \
    }

/* Initialises one that needs no system call until it outgrows `room`. */
#define ARRAY_IN(room)                                                                             \
    {                                                                                              \
        { (room), 0, sizeof(room), false, true }                                                   \
    }

void *array_extend(any_array *self, size_t item_size, size_t count);
void array_release(any_array *self);
/* In place of qsort, which allocates. Not stable. */
void sort(void *items, size_t count, size_t size,
          bool (*comes_before)(const void *a, const void *b));

#define ITEM_SIZE(array) sizeof(__typeof__(*(array).items))

/* Adds zeroed items and gives the first, or null. A zero byte always follows the last. */
#define ARRAY_EXTEND(array, number)                                                                \
    ((__typeof__((array).items))array_extend(&(array).any, ITEM_SIZE(array), number))

#define ARRAY_ADD(array, ...)                                                                      \
    do {                                                                                           \
        __typeof__(*(array).items) new_item = __VA_ARGS__;                                         \
        __typeof__((array).items) new_place = ARRAY_EXTEND(array, 1);                              \
        if (new_place)                                                                             \
            *new_place = new_item;                                                                 \
    } while (0)

#define ARRAY_FREE(array) array_release(&(array).any)
#define ARRAY_SORT(array, comes_before)                                                            \
    sort((array).items, (array).count, ITEM_SIZE(array), comes_before)

/* `item` points to each in turn. The array must not grow meanwhile. */
#define EACH(item, array)                                                                          \
    for (__typeof__(*(array).items) *(item) = (array).items;                                       \
         (item) && (item) < (array).items + (array).count; (item)++)
