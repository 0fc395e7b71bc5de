/* Wanders up and down a stack of hundreds of frames, some of which need the full unwinder, and
 * leaks at each step. A block's size spells the functions of its 8 innermost frames and of the 8
 * that lie 50 further out, so that each report can be checked by itself. */
#include "test_program.h"

#include <alloca.h>

enum { DEEPEST = 600, SPELT = 8, FAR = 50 };

static unsigned char path[DEEPEST + 1];
static unsigned state = 1, steps = 1500;
static int goal = FAR + SPELT;
static bool realigns;

static inline __attribute__((always_inline)) void wander(int depth);

static NOINLINE void digit_0(int depth) {
    wander(depth);
    opaque(NULL);
}

static NOINLINE void digit_1(int depth) {
    opaque(alloca((size_t)rand_r(&state) % 3 * 16));
    wander(depth);
    opaque(NULL);
}

static NOINLINE void digit_1_realigned(int depth) {
    _Alignas(64) char aligned[64];
    opaque(aligned);
    opaque(alloca(opaque_size(16)));
    wander(depth);
    opaque(NULL);
}

static inline void wander(int depth) {
    while (steps && (depth <= goal || !depth)) {
        size_t size = 1;
        for (int index = 0; depth >= FAR + SPELT && index < 2 * SPELT; index++)
            size = size * 2 + path[depth - index % SPELT - index / SPELT * FAR];
        if (depth >= goal && size > 1) {
            opaque(malloc(size));
            steps--;
        }
        if (depth >= goal) {
            goal += rand_r(&state) % 16 ? rand_r(&state) % 9 - 4 : rand_r(&state) % 301 - 150;
            goal = goal < FAR + SPELT ? FAR + SPELT : goal > DEEPEST ? DEEPEST : goal;
        } else if ((path[depth + 1] = (unsigned char)(rand_r(&state) % 2))) {
            (realigns && rand_r(&state) % 50 == 0 ? digit_1_realigned : digit_1)(depth + 1);
        } else {
            digit_0(depth + 1);
        }
    }
}

int main(int count, char **arguments) {
    (void)count;
    realigns = has_argument(arguments, "realigns");
    digit_0(0);
    return 0;
}
