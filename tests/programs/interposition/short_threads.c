/* Thousands of threads that use the heap until their very last destructor. Memory must stay
 * flat. */
#include "test_program.h"

#include <pthread.h>

static pthread_key_t key;

static void renew(void *block) {
    if (++*(char *)block < 4)
        pthread_setspecific(key, realloc(block, 200));
    else
        free(block);
}

NOINLINE void watched_work(void) {
    opaque(NULL);
}

static void *work(void *unused) {
    watched_work();
    pthread_setspecific(key, calloc(1, 100));
    opaque(strerror(12345)); /* the C library frees this after all destructors */
    return unused;
}

int main(void) {
    size_t settled = 0;
    pthread_key_create(&key, renew);
    for (int round = 0; round < 2000; round++) {
        pthread_t threads[4];
        for (int index = 0; index < 4; index++)
            CHECK(pthread_create(&threads[index], NULL, work, NULL) == 0);
        for (int index = 0; index < 4; index++)
            pthread_join(threads[index], NULL);
        settled = round == 300 ? resident_bytes() : settled;
    }
    CHECK(resident_bytes() < settled + (3 << 20));
    return 0;
}
