/* usage: gives_up FILE. Meets a failed allocation in several ways. Its last site is reached only
 * if FILE does not exist yet. */
#include "test_program.h"

#include <assert.h>
#include <fcntl.h>

static NOINLINE void *or_abort(size_t size) {
    void *block = opaque(malloc(size));
    if (!block)
        abort(); /* aborts */
    return block;
}

int main(int count, char **arguments) {
    free(or_abort(1));
    free(or_abort(2));
    free(or_abort(3));
    void *sure = opaque(malloc(4));
    assert(sure); /* asserts */
    volatile char *careless = opaque(malloc(5));
    *careless = 1; /* crashes */
    if (open(arguments[count - 1], O_CREAT | O_EXCL, 0600) >= 0)
        free(opaque(malloc(6))); /* once */
    return 0;
}
