/* Functions in the shapes that optimisers give them. Each is called three times, and allocates in
 * its third call if there is an argument. */
#include "test_program.h"

#include <stdarg.h>

static bool armed;
void *kept;

static NOINLINE void static_function(void) {
    ALLOCATE_IF(armed); /* static_function */
}

static int callback(const void *a, const void *b) {
    ALLOCATE_IF(armed); /* callback */
    return *(const int *)a - *(const int *)b;
}

NOINLINE void helper(int count) {
    ALLOCATE_IF(armed && count);
}
NOINLINE void tail_caller(int count) {
    helper(count + 1); /* tail_caller */
}
NOINLINE void *tail_to_malloc(size_t size) {
    return size ? malloc(size) : NULL; /* tail_to_malloc */
}

NOINLINE int recursive(int depth) {
    ALLOCATE_IF(armed && !depth); /* recursive */
    return depth ? (int)opaque_size((size_t)recursive(depth - 1)) + 1 : 0;
}

typedef struct wide {
    long values[8];
} wide;

static NOINLINE long cloned(const wide *from, int constant, int unused) {
    (void)unused;
    ALLOCATE_IF(armed); /* cloned */
    return from->values[1] * constant;
}

static inline __attribute__((always_inline)) void inlined(void) {
    ALLOCATE_IF(armed); /* inlined */
}
static inline __attribute__((always_inline)) void inlined_tail(int count) {
    helper(count * 3); /* inlined_tail */
}

NOINLINE void host(int count) {
    ALLOCATE_IF(true);
    inlined();
    ALLOCATE_IF(true);
    inlined_tail(count);
}

static inline __attribute__((always_inline)) void inlined_whole(int count) {
    tail_caller(count); /* inlined_whole */
}
NOINLINE void wrapper(int count) {
    inlined_whole(count);
}

NOINLINE long double many_arguments(int count, ...) {
    va_list arguments;
    long double sum = 0;
    va_start(arguments, count);
    while (count--) {
        sum += va_arg(arguments, double);
        sum += (long double)va_arg(arguments, long);
    }
    va_end(arguments);
    ALLOCATE_IF(armed); /* many_arguments */
    return sum;
}

NOINLINE wide by_value(wide copy) {
    copy.values[7]++;
    ALLOCATE_IF(armed); /* by_value */
    return copy;
}

/* A frame whose place only an expression in the unwind table can give. */
NOINLINE void realigned(size_t size) {
    _Alignas(64) char aligned[64];
    opaque(aligned);
    opaque(__builtin_alloca(size));
    ALLOCATE_IF(armed); /* realigned */
}

int main(int count, char **arguments) {
    (void)arguments;
    for (int call = 1; call <= 3; call++) {
        armed = count > 1 && call == 3;
        int pair[] = {2, 1};
        wide values = {{1, (long)opaque_size(2), 3, 4, 5, 6, 7, 8}};
        static_function();
        qsort(pair, 2, sizeof *pair, callback);
        wrapper(call);
        kept = tail_to_malloc(armed ? 24 : 0);
        CHECK(recursive((int)opaque_size(200)) == 200 && cloned(&values, 5, call) == 10 &&
              by_value(values).values[7] == 9);
        host(call);
        realigned(opaque_size(100));
        CHECK(many_arguments(9, .5, 1L, .5, 2L, .5, 3L, .5, 4L, .5, 5L, .5, 6L, .5, 7L, .5, 8L, .5,
                             9L) == 49.5L);
        ALLOCATE_IF(true);
    }
    return 0;
}
