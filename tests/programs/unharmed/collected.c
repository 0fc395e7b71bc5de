/* Threads use malloc while the Boehm collector stops them, and keep the only pointer to an object
 * in a register or on their stack. */
#define GC_THREADS
#include "test_program.h"

#include <gc.h>
#include <stdatomic.h>

static atomic_bool is_done;

static void *churn(void *unused) {
    while (!is_done) {
        long *own = GC_MALLOC(sizeof *own);
        *own = (long)own;
        for (int round = 0; round < 200; round++)
            free(opaque(malloc(40)));
        CHECK(*own == (long)own);
    }
    return unused;
}

int main(void) {
    pthread_t threads[2];
    GC_INIT();
    for (size_t index = 0; index < 2; index++)
        CHECK(!pthread_create(&threads[index], NULL, churn, NULL));
    for (int round = 0; round < 40; round++) {
        usleep(200);
        GC_gcollect();
    }
    is_done = true;
    for (size_t index = 0; index < 2; index++)
        CHECK(!pthread_join(threads[index], NULL));
    return puts("unharmed") < 0;
}
