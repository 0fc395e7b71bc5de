/* A hot path with one finding of each kind. */
#include "test_program.h"

#include <pthread.h>

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;

NOINLINE void process(void) {
    pthread_mutex_lock(&mutex);
    CHECK(write(STDOUT_FILENO, "block\n", 6) == 6);
    pthread_mutex_unlock(&mutex);
    opaque(malloc(24));
}

int main(void) {
    opaque(malloc(24)); /* glibc's first call asks the kernel for things */
    for (size_t round = 0; round < opaque_size(3); round++)
        process();
    return 0;
}
