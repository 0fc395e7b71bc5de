/* A search that branches at random, so that most of its heap calls have a stack of their own, 10 to
 * 60 frames deep. usage: search ROUNDS. Prints the nanoseconds for each malloc and free. */
#include "timing.h"

enum { DEEPEST = 60, BRANCHES_IN_A_ROUND = 300, DISTINCT_ROUNDS = 5000 };

static unsigned state;
static long pairs;
static int branches_left;

static unsigned below(unsigned limit) {
    return (next_random(&state) >> 8) % limit;
}

static NOINLINE void use_heap(size_t size) {
    free(opaque(malloc(size)));
    pairs++;
}

static NOINLINE void branch(int depth) {
    branches_left--;
    use_heap(16 + below(200));
    if (depth < DEEPEST && branches_left > 0 && below(20) < 11)
        branch(depth + 1);
    use_heap(32);
    if (depth < DEEPEST && branches_left > 0 && below(20) < 11)
        branch(depth + 1);
    opaque(NULL);
}

int main(int count, char **arguments) {
    CHECK(count == 2);
    double start = nanoseconds();
    for (long round = 0, rounds = strtol(arguments[1], NULL, 10); round < rounds; round++) {
        state = round % DISTINCT_ROUNDS ? state : 1;
        branches_left = BRANCHES_IN_A_ROUND;
        branch(0);
    }
    printf("%.1f\n", (nanoseconds() - start) / (double)pairs);
    return 0;
}
