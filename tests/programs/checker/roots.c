/* Keeps a block alive from each kind of root, and leaks a few if there is an argument. */
#include "test_program.h"

#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/wait.h>

static void **volatile global;
static _Thread_local void *volatile per_thread;
static sem_t ready;

static void *hold(void *in_register) {
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, NULL);
    void *volatile on_stack = malloc(11);
    per_thread = malloc(12);
    void *block = malloc(13);
    sem_post(&ready);
    while (in_register)
        __asm__ volatile("" : "+r"(block));
    pause();
    return on_stack;
}

static NOINLINE void *leak(void *unused) {
    void *volatile stale[64];
    for (size_t index = 0; index < opaque_size(3); index++)
        stale[index] = malloc(100);      /* small */
    void **cycle = opaque(malloc(5000)); /* large */
    *(void *volatile *)cycle = cycle;
    (void)stale;
    return unused;
}

/* In the child, this thread has another id and the same stack. */
static void *fork_holding(void *unused) {
    void *volatile on_stack = malloc(16);
    int status = 1;
    if (fork() == 0)
        exit(!on_stack);
    CHECK(wait(&status) > 0 && status == 0);
    free(on_stack);
    return unused;
}

int main(int count, char **arguments) {
    pthread_t thread;
    if (has_argument(arguments, "fork"))
        return pthread_create(&thread, NULL, fork_holding, NULL) || pthread_join(thread, NULL);
    sem_init(&ready, 0, 0);
    for (size_t spinning = 0; spinning < 2; spinning++) {
        pthread_create(&thread, NULL, hold, (void *)spinning);
        sem_wait(&ready);
    }
    global = malloc(8192);
    global[1000] = (char *)malloc(50) + 20;
    per_thread = malloc(0);
    void **pool = mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    pool[7] = malloc(14);
    if (has_argument(arguments, "on-thread"))
        CHECK(pthread_create(&thread, NULL, leak, NULL) == 0 && pthread_join(thread, NULL) == 0);
    else if (count > 1)
        leak(NULL);
    void *volatile in_caller = malloc(15);
    exit(!in_caller);
}
