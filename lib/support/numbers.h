/* Arithmetic on sizes and addresses. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define COUNT_OF(array) (sizeof(array) / sizeof(__typeof__(*(array))))
#define ALWAYS_INLINE inline __attribute__((always_inline))
#define LIKELY(condition) __builtin_expect(!!(condition), 1)
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)
#define UNUSED __attribute__((unused))

static inline size_t smaller(size_t a, size_t b) {
    return a < b ? a : b;
}
static inline size_t larger(size_t a, size_t b) {
    return a > b ? a : b;
}
static inline bool is_power_of_two(size_t value) {
    return value && !(value & (value - 1));
}
static inline size_t round_down(size_t value, size_t unit) {
    return value & ~(unit - 1);
}
static inline size_t round_up(size_t value, size_t unit) {
    return round_down(value + unit - 1, unit);
}

/* `value` must not be 0. */
static inline unsigned floor_log2(size_t value) {
    return 63U - (unsigned)__builtin_clzll(value);
}
static inline unsigned ceiling_log2(size_t value) {
    return value < 2 ? 0 : floor_log2(value - 1) + 1;
}

/* Folds `value` into `hash`. The high bits of the result are the best mixed. */
static inline uint64_t hash_word(uint64_t hash, uint64_t value) {
    return ((hash << 23 | hash >> 41) ^ value) * 0x9E3779B97F4A7C15U;
}
