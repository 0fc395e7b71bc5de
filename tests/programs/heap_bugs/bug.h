/* Each program here is one scenario, with a bug or without.
 * usage: PROGRAM buggy|correct [SIZE [ALIGNMENT [threads]]] */
#pragma once

#include "test_program.h"

#include <pthread.h>

NOINLINE void scenario(bool buggy, size_t size, size_t alignment);

static bool across_threads;
static volatile char last_read;

static void *free_it(void *block) {
    free(block);
    return NULL;
}

static inline void free_on_another_thread(void *block) {
    pthread_t thread;
    CHECK(pthread_create(&thread, NULL, free_it, block) == 0 && pthread_join(thread, NULL) == 0);
}

#define ALLOCATE(size, alignment)                                                                  \
    ((char *)opaque((alignment) > 16 ? aligned_alloc(alignment, size) : malloc(size)))
#define RELEASE(block)                                                                             \
    ((across_threads ? free_on_another_thread : free)(opaque(block)), (void)opaque(NULL))
#define AT(block, offset) (((volatile char *)opaque(block))[offset])

int main(int count, char **arguments) { /* NOLINT(misc-definitions-in-headers) */
    across_threads = count > 4;
    scenario(has_argument(arguments, "buggy"), count > 2 ? strtoul(arguments[2], NULL, 10) : 24,
             count > 3 ? strtoul(arguments[3], NULL, 10) : 16);
    return 0;
}
