/* usage: sprawl ROUNDS [frames]. Each round has new stacks and new threads. Prints the KiB that are
 * resident at the end. */
#include "test_program.h"

#include <pthread.h>

enum { STACKS_IN_A_ROUND = 30000, THREADS_IN_A_ROUND = 700, LEVELS = 24 };

static void branch(unsigned way, int level);

#define STEP(name, size)                                                                           \
    static NOINLINE void name(unsigned way, int level) {                                           \
        if (level)                                                                                 \
            branch(way, level - 1);                                                                \
        else                                                                                       \
            free(opaque(malloc(size)));                                                            \
        opaque_size(size);                                                                         \
    }
STEP(left, 8)
STEP(right, 16)

static inline __attribute__((always_inline)) void branch(unsigned way, int level) {
    (way >> level & 1 ? left : right)(way, level);
}

static void *request(void *unused) {
    pthread_setname_np(pthread_self(), "request");
    ALLOCATE_IF(true);
    return unused;
}

static NOINLINE void *late(void *unused) {
    pthread_setname_np(pthread_self(), "late");
    opaque(malloc(5));
    opaque(NULL);
    return unused;
}

static NOINLINE void draw(int depth) {
    if (depth)
        draw(depth - 1);
    ALLOCATE_IF(!depth);
    opaque(NULL);
}

static void run_thread(void *(*routine)(void *)) {
    pthread_t thread;
    CHECK(pthread_create(&thread, NULL, routine, NULL) == 0);
    pthread_join(thread, NULL);
}

int main(int count, char **arguments) {
    CHECK(count >= 2);
    unsigned way = 0;
    for (long round = strtol(arguments[1], NULL, 10); round; round--) {
        for (int index = 0; index < STACKS_IN_A_ROUND; index++)
            branch(way++, LEVELS - 1);
        for (int index = 0; index < THREADS_IN_A_ROUND; index++)
            run_thread(request);
    }
    run_thread(late);
    for (int frame = 0; count > 2 && frame < 200; frame++) {
        draw(12);
        usleep(2000);
    }
    printf("%zu\n", resident_bytes() / 1024);
    return 0;
}
