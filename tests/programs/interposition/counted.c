/* Makes a known set of calls on each of two threads. */
#include "test_program.h"

#include <pthread.h>

static void *work(void *unused) {
    for (int round = 0; round < 1000; round++)
        free(opaque(realloc(opaque(malloc(100)), 3000)));
    return unused;
}

int main(void) {
    pthread_t other;
    pthread_create(&other, NULL, work, NULL);
    work(NULL);
    pthread_join(other, NULL);
    free(opaque(valloc(10 << 20)));
    return 0;
}
