/* usage: library direct|contract|buffer [PERCENTILE]
 * Prints nanoseconds for a free and an allocation: the mean for small blocks, or a percentile. */
#include "timing.h"

#include <alloc_shim/buffer.h>

#ifndef ALLOCATOR
#define ALLOCATOR alloc_default_allocator
#endif

enum { SLOTS = 1024, SAMPLES = 1000000 };

static alloc_allocator allocator;
static void *blocks[SLOTS];
static size_t sizes[SLOTS];

static inline __attribute__((always_inline)) void replace(bool direct, alloc_allocator from,
                                                          unsigned slot, size_t size) {
    if (direct)
        free(blocks[slot]);
    else
        alloc_deallocate(from, blocks[slot], sizes[slot]);
    blocks[slot] = direct ? malloc(size) : alloc_allocate(from, size);
    *(volatile char *)blocks[slot] = 1;
    *(volatile size_t *)&sizes[slot] = size;
}

static inline __attribute__((always_inline)) void churn(bool direct, long pairs) {
    alloc_allocator from = allocator;
    for (unsigned random = 1; pairs--;) {
        next_random(&random);
        replace(direct, from, (random >> 8) % SLOTS, 16 + (random >> 24));
    }
}

static void churn_directly(long pairs) {
    churn(true, pairs);
}
static void churn_by_contract(long pairs) {
    churn(false, pairs);
}

static int compare(const void *a, const void *b) {
    return (*(const float *)a > *(const float *)b) - (*(const float *)a < *(const float *)b);
}

static void print_percentile(bool direct, double percentile) {
    static float samples[SAMPLES];
    unsigned random = 1;
    for (size_t index = 0; index < SAMPLES; index++) {
        size_t least = (size_t)16 << (next_random(&random) >> 16) % 10;
        size_t size = least + (next_random(&random) >> 8) % least;
        double start = nanoseconds();
        replace(direct, allocator, (random >> 22) % SLOTS, size);
        samples[index] = (float)(nanoseconds() - start);
    }
    qsort(samples, SAMPLES, sizeof *samples, compare);
    printf("%.0f\n", (double)samples[(size_t)(SAMPLES * percentile / 100)]);
}

int main(int count, char **arguments) {
    static char memory[16 << 20];
    bool direct = has_argument(arguments, "direct");
    allocator = has_argument(arguments, "buffer")
                    ? alloc_buffer_create(memset(memory, 1, sizeof memory), sizeof memory)
                    : ALLOCATOR;
    if (count > 2)
        print_percentile(direct, strtod(arguments[2], NULL));
    else
        print_best(direct ? churn_directly : churn_by_contract, 5000000);
    return 0;
}
