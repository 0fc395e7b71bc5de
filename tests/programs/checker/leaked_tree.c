/* Leaks a small block that holds large ones, a ring, and a block by itself. */
#include "test_program.h"

static NOINLINE void leak(void) {
    void **leaf = opaque(calloc(1, 5000));  /* leaf */
    void **branch = opaque(calloc(1, 300)); /* branch */
    void **root = opaque(calloc(1, 16));    /* root */
    void **one = opaque(calloc(1, 40));     /* one */
    void **other = opaque(calloc(1, 40));   /* other */
    *root = branch;
    *branch = leaf;
    *one = other;
    *other = one;
    opaque(malloc(1000)); /* alone */
    opaque(NULL);
}

static NOINLINE void forget_stack(void) {
    volatile char room[4096];
    for (size_t index = 0; index < sizeof room; index++)
        room[index] = 0;
}

/* The owner comes last in memory, and points to the ring's last member. */
static NOINLINE void leak_ring(bool has_owner) {
    void **parts[3];
    for (size_t index = 0; index < 3; index++)
        parts[index] = opaque(calloc(1, 32));
    void **whole = opaque(calloc(1, 32)); /* whole */
    for (size_t index = 0; index < 3; index++) {
        *parts[index] = whole;
        whole[index] = parts[index];
    }
    if (has_owner)
        *(void *volatile *)opaque(calloc(1, 32)) = whole; /* owner */
    opaque(NULL);
}

int main(int count, char **arguments) {
    if (count > 1)
        leak_ring(has_argument(arguments, "owned"));
    else
        leak();
    forget_stack();
    return 0;
}
