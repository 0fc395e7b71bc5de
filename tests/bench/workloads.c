/* usage: workloads churn THREADS [PAIRS] | handover | growth | calloc | live BLOCKS */
#include "timing.h"

#include <pthread.h>
#include <stdatomic.h>

enum { SLOTS = 1024, BATCH = 1024, MOST_THREADS = 8 };

static long thread_count;

static void *churn_slots(void *pairs) {
    char *slots[SLOTS] = {0};
    unsigned random = 1;
    for (long left = (long)pairs; left; left--) {
        char **slot = &slots[(next_random(&random) >> 8) % SLOTS];
        free(*slot);
        *slot = malloc(16 + (random >> 24));
        *(volatile char *)*slot = 1;
    }
    for (int index = 0; index < SLOTS; index++)
        free(slots[index]);
    return NULL;
}

static void churn(long pairs) {
    pthread_t threads[MOST_THREADS];
    long count = thread_count;
    for (long index = 0; index < count; index++)
        pthread_create(&threads[index], NULL, churn_slots, (void *)pairs);
    for (long index = 0; index < count; index++)
        pthread_join(threads[index], NULL);
}

static void *batches[2][BATCH];
static atomic_long produced, consumed;

static cpu_set_t allowed;

/* On one processor a handover is much cheaper, so the scheduler must not choose. */
static void run_on(int nth) {
    for (int processor = 0; processor < CPU_SETSIZE; processor++)
        if (CPU_ISSET(processor, &allowed) && nth-- == 0) {
            cpu_set_t only = {0};
            CPU_SET(processor, &only);
            sched_setaffinity(0, sizeof only, &only);
        }
}

static void *consume(void *total) {
    run_on(1);
    for (; consumed < (long)total; consumed++) {
        while (consumed == produced)
            sched_yield();
        for (int index = 0; index < BATCH; index++)
            free(batches[consumed % 2][index]);
    }
    return NULL;
}

static void handover(long blocks) {
    pthread_t consumer;
    produced = consumed = 0;
    run_on(0);
    pthread_create(&consumer, NULL, consume, (void *)(blocks / BATCH));
    for (; produced < blocks / BATCH; produced++) {
        while (produced - consumed == 2)
            sched_yield();
        for (int index = 0; index < BATCH; index++)
            batches[produced % 2][index] = malloc(64);
    }
    pthread_join(consumer, NULL);
}

static void growth(long steps) {
    char *block = NULL;
    for (long step = 0; step < steps; step++) {
        if (step % 100 == 0) {
            free(block);
            block = NULL;
        }
        block = opaque(realloc(block, (size_t)(step % 100 + 1) * 24));
    }
    free(block);
}

static void large_calloc(long blocks) {
    while (blocks--) {
        volatile char *block = opaque(calloc(1, 16 << 20));
        block[4096] = 1;
        free((void *)block);
    }
}

static void live(long blocks) {
    void **newest = NULL;
    while (blocks--) {
        void **block = opaque(malloc(32));
        *block = newest;
        newest = block;
    }
    for (void **next = NULL; newest; newest = next) {
        next = *newest;
        free(newest);
    }
}

int main(int count, char **arguments) {
    sched_getaffinity(0, sizeof allowed, &allowed);
    thread_count = count > 2 ? strtol(arguments[2], NULL, 10) : 1;
    if (has_argument(arguments, "churn") && thread_count <= MOST_THREADS)
        print_best(churn, count > 3 ? strtol(arguments[3], NULL, 10) : 5000000);
    if (has_argument(arguments, "handover"))
        print_best(handover, 1000L * BATCH);
    if (has_argument(arguments, "growth"))
        print_best(growth, 2000000);
    if (has_argument(arguments, "calloc"))
        print_best(large_calloc, 20);
    if (has_argument(arguments,
                     "live")) { /* once, because a second round would find its pages ready */
        double start = nanoseconds();
        live(thread_count);
        printf("%.3f\n", (nanoseconds() - start) / (double)thread_count);
    }
    return 0;
}

/* For the checks to have something to watch. */
NOINLINE void watched(void) {
    ALLOCATE_IF(opaque(NULL));
}
