/* Does something on each kind of hot path. usage: paths label|function|thread|realtime|running WORK
 * [allowed] [once] [locked] [confined]. It is done in three cycles, or with `once` in the first. */
#include "test_program.h"

#include <alloc_shim/hot_path.h>
#include <fcntl.h>
#include <linux/seccomp.h>
#include <pthread.h>
#include <semaphore.h>
#include <setjmp.h>
#include <stdatomic.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

enum { CYCLES = 3, PAGES = 4 };

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static char *fresh;
static size_t page;
static int file;
static bool is_allowed, is_once, is_realtime;
static atomic_bool is_held, is_done;
static void (*work)(void);

static void nothing(void) {}

static void lock(void) {
    pthread_mutex_lock(&mutex); /* the lock */
    pthread_mutex_unlock(&mutex);
}

static void call(void) {
    CHECK(write(file, "hello", 5) == 5); /* the call */
}

static void fault(void) {
    for (size_t left = opaque_size(PAGES); left; left--, fresh += page)
        *(volatile char *)fresh = 1; /* the fault */
}

static void large(void) {
    opaque(malloc(300 << 20));
}

static void print(void) {

    alloc_shim_allow_begin();
    FILE *stream = fopen("/dev/null", "w");
    alloc_shim_allow_end();
    fprintf(stream, "%9000d %.1f\n", file, 0.5);
}

static void nap(void) {
    usleep(1000);
}

static void *hold(void *unused) {
    pthread_mutex_lock(&mutex);
    is_held = true;
    while (mutex.__data.__lock != 2) /* until the other thread waits */
        usleep(100);
    usleep(2000);
    pthread_mutex_unlock(&mutex);
    return unused;
}

static void contend(void) {
    pthread_t holder;
    alloc_shim_allow_begin();
    is_held = false;
    CHECK(!pthread_create(&holder, NULL, hold, NULL) && !pthread_detach(holder));
    while (!is_held)
        usleep(100);
    alloc_shim_allow_end();
    lock();
}

static void *await(void *semaphore) {
    sem_wait(semaphore);
    return NULL;
}

static void wake(void) {
    static sem_t semaphore;
    pthread_t waiter;
    alloc_shim_allow_begin();
    CHECK(!sem_init(&semaphore, 0, 0) && !pthread_create(&waiter, NULL, await, &semaphore));
    while (!(semaphore.__align >> 32)) /* glibc's count of waiters */
        usleep(100);
    alloc_shim_allow_end();
    sem_post(&semaphore);
    alloc_shim_allow_begin();
    CHECK(!pthread_join(waiter, NULL));
    alloc_shim_allow_end();
}

static jmp_buf target;

static ssize_t leave(void *cookie, const char *bytes, size_t size) {
    (void)cookie, (void)bytes;
    if (!is_done)
        longjmp(target, 1);
    return (ssize_t)size;
}

static NOINLINE void deep_call(void) {
    char gap[8192];
    opaque(gap);
    call();
    opaque(gap);
}

/* A reported call that never returns must not go on hiding others. */
static void escape(void) {
    alloc_shim_allow_begin();
    FILE *stream = fopencookie(NULL, "w", (cookie_io_functions_t){.write = leave});
    setbuf(stream, NULL);
    alloc_shim_allow_end();
    if (!setjmp(target))
        fputs("ab", stream);
    deep_call();
}

static jmp_buf outside;

static void jump(void) {
    longjmp(outside, 1);
}

static void quit(void) {
    exit(0);
}

NOINLINE void process(int cycle) {
    if (is_allowed)
        alloc_shim_allow_begin();
    if (!is_once || !cycle)
        work();
    if (is_allowed)
        alloc_shim_allow_end();
}

static void *run_thread(void *keeps_running) {
    prctl(PR_SET_NAME, "audio");
    if (is_realtime)
        pthread_setschedparam(pthread_self(), SCHED_FIFO, &(struct sched_param){1});
    for (int cycle = 0; cycle < CYCLES; cycle++)
        process(cycle);
    is_done = true;
    while (keeps_running)
        opaque(NULL);
    return NULL;
}

/* Strict seccomp kills the process for any system call but a few. */
static void enter_confined(void) {
    CHECK(prctl(PR_SET_SECCOMP, SECCOMP_MODE_STRICT) == 0);
    for (int cycle = 0; cycle < 1000; cycle++) {
        ALLOC_SHIM_HOT_SCOPE("audio");
        process(cycle);
        CHECK(!pthread_mutex_trylock(&mutex) && !pthread_mutex_unlock(&mutex));
    }
    CHECK(write(STDOUT_FILENO, "survived\n", 9) == 9);
    syscall(SYS_exit, 0);
}

#define WORK(name) (work = has_argument(arguments, #name) ? (name) : work)

int main(int count, char **arguments) {
    work = nothing;
    WORK(lock), WORK(call), WORK(fault), WORK(large), WORK(print), WORK(nap), WORK(contend),
        WORK(wake), WORK(escape), WORK(quit), WORK(jump);
    is_allowed = has_argument(arguments, "allowed");
    is_once = has_argument(arguments, "once");
    page = (size_t)getpagesize();
    fresh = mmap(NULL, page * CYCLES * PAGES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS,
                 -1, 0);
    madvise(fresh, page * CYCLES * PAGES, MADV_NOHUGEPAGE); /* or a neighbour may fault it in */
    CHECK(count > 2 && (file = open("/dev/null", O_WRONLY)) >= 0);
    bool keeps_running = has_argument(arguments, "running");
    pthread_t thread;
    is_realtime = has_argument(arguments, "realtime");
    CHECK(!has_argument(arguments, "locked") || mlockall(MCL_CURRENT | MCL_FUTURE) == 0);
    if (keeps_running || is_realtime || has_argument(arguments, "thread")) {
        CHECK(!pthread_create(&thread, NULL, run_thread, keeps_running ? &thread : NULL));
        while (!is_done)
            usleep(1000);
        return !keeps_running && pthread_join(thread, NULL);
    }
    bool is_labelled = has_argument(arguments, "label");
    for (int cycle = 0; cycle < CYCLES; cycle++) {
        if (is_labelled)
            alloc_shim_hot_begin("audio");
        if (!setjmp(outside))
            process(cycle);
        if (is_labelled)
            alloc_shim_hot_end();
        if (work == nothing || work == jump) /* none of this is on a hot path */
            lock(), call(), fault();
    }
    is_done = true;
    if (has_argument(arguments, "confined"))
        enter_confined();
    return 0;
}
