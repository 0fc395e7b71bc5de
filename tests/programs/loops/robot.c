/* usage: robot [WORD]... A control loop that waits 400 times, beside a thread that logs. */
#include "test_program.h"

#include <alloc_shim/hot_path.h>
#include <poll.h>
#include <pthread.h>
#include <sched.h>
#include <setjmp.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <time.h>

enum { WAITS = 400 };

static char **words;
static atomic_bool done;
static sigjmp_buf out_of_wait;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

static bool is(const char *word) {
    return has_argument(words, word);
}

static NOINLINE void plan(int cycle) {
    int count = cycle == 70 || (cycle >= 100 && cycle <= 102) ? 1 : cycle == 140 ? 4 : 0;
    for (; count; count--)
        free(opaque(malloc(100))); /* plan */
}

static NOINLINE void flush(void) {
    usleep(1); /* stray */
    opaque(NULL);
}

static void jump(int number) {
    siglongjmp(out_of_wait, number);
}

static NOINLINE void wait_for_ever(void) {
    signal(SIGALRM, jump);
    ualarm(2000, 0);
    sleep(100);
    opaque(NULL);
}

static void wait_on_condition(void) {
    static pthread_cond_t never = PTHREAD_COND_INITIALIZER;
    pthread_mutex_lock(&lock);
    pthread_cond_timedwait(&never, &lock, &(struct timespec){1, 0});
    pthread_mutex_unlock(&lock);
}

static NOINLINE void start_child(void) {
    pid_t child = fork();
    if (child == 0) {
        ALLOCATE_IF(true);
        for (int left = 11; left; left--)
            usleep(1);
        _exit(0);
    }
    CHECK(waitpid(child, NULL, 0) == child);
}

NOINLINE void step(int cycle) {
    if (is("dirty"))
        plan(cycle);
    if (is("early") && cycle <= 3)
        ALLOCATE_IF(true);
    if (is("stray") && cycle % 100 == 0)
        flush();
    if (is("blocks") && cycle == 200)
        CHECK(write(STDOUT_FILENO, "x\n", 2) == 2); /* blocks */
    if (is("faults") && cycle == 200)
        *(volatile char *)mmap(NULL, 1, PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) =
            1; /* faults */
    if (is("jumps") && cycle == 50 && !sigsetjmp(out_of_wait, true))
        wait_for_ever();
    if (is("forks") && cycle == 50)
        start_child();
    if (is("renamed") && cycle == 50)
        pthread_setname_np(pthread_self(), "other");
    if (is("restless")) {
        char name[16];
        snprintf(name, sizeof name, "job %d", cycle);
        pthread_setname_np(pthread_self(), name);
        ALLOCATE_IF(cycle == 300);
    }
    if (is("killed") && cycle == 300) {
        ALLOCATE_IF(true);
        raise(SIGKILL);
    }
    opaque(NULL);
}

static void *control(void *unused) {
    pthread_setname_np(pthread_self(), "control");
    if (is("policy"))
        pthread_setschedparam(pthread_self(), SCHED_FIFO, &(struct sched_param){1});
    void *state = opaque(malloc(1000));
    for (int cycle = 1; cycle <= WAITS; cycle++) {
        if (is("polls"))
            poll(NULL, 0, 1);
        else if (is("condition"))
            wait_on_condition();
        else if (is("usleep"))
            usleep(100); /* usleep */
        else
            clock_nanosleep(CLOCK_MONOTONIC, 0, &(struct timespec){0, 100000}, NULL); /* wait */
        if (is("usleep") && cycle == 399)
            usleep(1); /* second usleep */
        step(cycle);
    }
    free(state);
    ALLOCATE_IF(true);
    done = true;
    return unused;
}

static void *write_log(void *unused) {
    pthread_setname_np(pthread_self(), "logger");
    for (int line = 0; !done || line < 3; line++) {
        ALLOCATE_IF(true); /* log */
        usleep(1000);
    }
    return unused;
}

int main(int count, char **arguments) {
    words = arguments;
    pthread_t threads[2];
    CHECK(count && pthread_create(&threads[0], NULL, control, NULL) == 0);
    sigset_t alarms;
    sigemptyset(&alarms);
    sigaddset(&alarms, SIGALRM);
    pthread_sigmask(SIG_BLOCK, &alarms, NULL);
    if (is("logs") || is("twins")) {
        CHECK(pthread_create(&threads[1], NULL, is("logs") ? write_log : control, NULL) == 0);
        pthread_join(threads[1], NULL);
    }
    pthread_join(threads[0], NULL);
    return 0;
}
