/* Loses blocks whose addresses were in every callee-saved register during a later heap call. */
#include "test_program.h"

static NOINLINE void lose(void) {
    void *a = malloc(101);
    void *b = malloc(101);
    void *c = malloc(101);
    void *d = malloc(101);
    void *e = malloc(101);
    void *f = malloc(101);
    ALLOCATE_IF(true);
    __asm__ volatile("" : : "r"(a), "r"(b), "r"(c), "r"(d), "r"(e), "r"(f) : "memory");
}

static NOINLINE void wipe_stack(void) {
    char room[4096];
    opaque(memset(room, 0, sizeof room));
}

int main(void) {
    lose();
    wipe_stack();
    return 0;
}
