#pragma once

#include "test_program.h"

#include <time.h>

static inline double nanoseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec * 1e9 + (double)now.tv_nsec;
}

#ifndef TIMED_RUNS
#define TIMED_RUNS 3
#endif

/* Prints the nanoseconds for each operation, from the best of a few runs. */
static inline void print_best(void (*run)(long operations), long operations) {
    double best = 1e30;
    for (int round = 0; round < TIMED_RUNS; round++) {
        double start = nanoseconds();
        run(operations);
        double taken = nanoseconds() - start;
        best = taken < best ? taken : best;
    }
    printf("%.3f\n", best / (double)operations);
}

static inline unsigned next_random(unsigned *state) {
    return *state = *state * 1664525U + 1013904223U;
}
