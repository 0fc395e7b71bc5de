/* Many threads enter watched functions while a timer's handler enters another. Each entry must be
 * counted once, in the forked child too, and nothing between them may be taken for a finding. */
#include "test_program.h"

#include <pthread.h>
#include <signal.h>
#include <sys/time.h>
#include <sys/wait.h>

enum { THREADS = 300, CALLS = 10000 };

static pthread_barrier_t all_running;

NOINLINE void watched_in_handler(int number) {
    opaque_size((size_t)number);
}
NOINLINE size_t watched_inner(size_t value) {
    return opaque_size(value);
}
NOINLINE size_t watched_outer(size_t value) {
    return watched_inner(value) + 1;
}

static void *work(void *unused) {
    for (size_t call = 0; call < CALLS; call++) {
        CHECK(watched_outer(call) == call + 1);
        ALLOCATE_IF(call % 100 == 0);
    }
    pthread_barrier_wait(&all_running);
    return unused;
}

int main(void) {
    static pthread_t threads[THREADS];
    signal(SIGALRM, watched_in_handler);
    raise(SIGALRM);
    setitimer(ITIMER_REAL, &(struct itimerval){{0, 200}, {0, 200}}, NULL);
    pthread_barrier_init(&all_running, NULL, THREADS);
    for (int index = 0; index < THREADS; index++)
        CHECK(pthread_create(&threads[index], NULL, work, NULL) == 0);
    for (int index = 0; index < THREADS; index++)
        pthread_join(threads[index], NULL);
    setitimer(ITIMER_REAL, &(struct itimerval){0}, NULL);
    if (fork() == 0)
        _exit(watched_outer(1) + watched_outer(2) != 5);
    return wait(NULL) < 0;
}
