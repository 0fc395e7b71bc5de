/* Forks in every way while other threads, and the fork handlers, allocate. */
#include "test_program.h"

#include <pthread.h>
#include <spawn.h>
#include <stdatomic.h>
#include <sys/wait.h>

static atomic_bool done;

static void allocate(void) {
    free(opaque(realloc(opaque(malloc(100)), 40000)));
}

static void *churn(void *unused) {
    while (!done) {
        allocate();
        sched_yield();
    }
    return unused;
}

static void reap(pid_t child) {
    int status = 1;
    CHECK(waitpid(child, &status, 0) == child && status == 0);
}

int main(void) {
    pthread_t threads[2];
    pthread_atfork(allocate, allocate, allocate);
    for (int index = 0; index < 2; index++)
        pthread_create(&threads[index], NULL, churn, NULL);
    for (int round = 0; round < 20; round++) {
        pid_t child = fork();
        if (!child) {
            allocate();
            _exit(0);
        }
        reap(child);
        if (!(child = vfork()))
            _exit(0);
        reap(child);
        CHECK(posix_spawn(&child, "/bin/true", NULL, NULL, (char *[]){"true", NULL}, environ) == 0);
        reap(child);
    }
    done = true;
    for (int index = 0; index < 2; index++)
        pthread_join(threads[index], NULL);
    return 0;
}
