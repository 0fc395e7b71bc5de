/* usage: spin [WORD]... A private lock and a pool, of which only some calls are on the hot path. */
#include "test_program.h"

#include <stdatomic.h>

static atomic_flag lock;

NOINLINE void spin_lock(void) {
    while (atomic_flag_test_and_set(&lock)) {
    }
    atomic_flag_clear(&lock);
}

NOINLINE void *pool_grow(void) {
    spin_lock();
    return opaque(malloc(4096));
}

NOINLINE void never_called(void) {
    spin_lock();
    opaque(NULL);
}

static inline __attribute__((always_inline)) void spin_inline(void) {
    while (atomic_flag_test_and_set(&lock)) {
    }
    atomic_flag_clear(&lock);
}

NOINLINE void process(char **words, int block) {
    if (has_argument(words, "locks") && block % 10 == 5)
        spin_lock(); /* locks */
    if (has_argument(words, "grows") && block == 7)
        opaque(pool_grow()); /* grows */
    char line[16];
    if (has_argument(words, "prints"))
        CHECK(snprintf(line, sizeof line, "%d", block) > 0 && opaque(line));
    if (has_argument(words, "inline"))
        spin_inline();
    opaque(NULL);
    if (has_argument(words, "tail"))
        spin_lock();
}

int main(int count, char **arguments) {
    for (int block = 1; block <= 30; block++) {
        opaque(pool_grow());
        process(arguments, block);
        usleep(1);
    }
    return !count;
}
