/* Lists that take no lock: of records that stay for good, and of spare ones, whose memory is never
 * unmapped. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The first record's address, under a count that makes each value unique. Empty when zeroed. */
typedef _Atomic uint64_t free_list;

enum { FREE_LIST_ADDRESS_BITS = 48 };

static inline char *free_list_first(uint64_t word) {
    return (char *)(word & ((1UL << FREE_LIST_ADDRESS_BITS) - 1));
}

static inline bool free_list_replace(free_list *list, uint64_t *seen, const void *first) {
    uint64_t count = (*seen >> FREE_LIST_ADDRESS_BITS) + 1;
    return atomic_compare_exchange_weak(list, seen,
                                        count << FREE_LIST_ADDRESS_BITS | (uintptr_t)first);
}

static inline void *free_list_take(free_list *list, size_t link) {
    uint64_t seen = *list;
    while (free_list_first(seen) &&
           !free_list_replace(list, &seen, *(void *volatile *)(free_list_first(seen) + link))) {
    }
    return free_list_first(seen);
}

static inline void free_list_give(free_list *list, void *spare, size_t link) {
    uint64_t seen = *list;
    do {
        *(void *volatile *)((char *)spare + link) = free_list_first(seen);
    } while (!free_list_replace(list, &seen, spare));
}

/* `link` is the member that leads to the next record. The first gives null if there is none. */
#define FREE_LIST_TAKE(list, type, link) ((type *)free_list_take(list, offsetof(type, link)))
#define FREE_LIST_GIVE(list, spare, link)                                                          \
    free_list_give(list, spare, offsetof(__typeof__(*(spare)), link))

/* For a list that only grows: `head` is an atomic pointer, and `next` links the records. */
#define LIST_PUSH(head, added)                                                                     \
    for ((added)->next = (head); !atomic_compare_exchange_weak(&(head), &(added)->next, added);)
