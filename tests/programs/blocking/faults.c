/* Page faults that are read some time after they happen. usage: faults CASE */
#include "cases.h"

#include <alloc_shim/hot_path.h>
#include <fcntl.h>
#include <pthread.h>
#include <semaphore.h>
#include <setjmp.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <ucontext.h>

enum { PAGES = 1000 };

static char *fresh;
static size_t page;
static void (*volatile work)(void);

static NOINLINE void touch(void) {
    *(volatile char *)fresh = 1; /* the touch */
    fresh += page;
}

NOINLINE void process(void) {
    if (work)
        work();
    opaque(NULL);
}

/* The first entry is the warm-up. */
static void enter(void (*chosen)(void)) {
    work = touch;
    process();
    work = chosen;
    process(); /* the entry */
    work = NULL;
}

static void touch_many(void) {
    for (int left = 100; left; left--)
        touch();
}

static void burst(void) {
    enter(touch_many);
}

static void around(void) {
    touch_many();
    enter(NULL);
    touch_many();
    process();
    touch_many();
}

static NOINLINE void large_frame(void) {
    static bool is_warm;
    char room[16 << 10];
    opaque(memset(room, 0, sizeof room));
    if (is_warm)
        touch();
    is_warm = true;
    opaque(room);
}

static void deep(void) {
    work = large_frame;
    process();
    process(); /* the deep entry */
    work = NULL;
}

NOINLINE void store_first(volatile char *place) {
    *place = 1; /* the store */
}

static void displaced(void) {
    store_first(&(char){0});
    store_first(fresh);
}

static void switched_off(void) {
    process();
    CHECK(!prctl(PR_TASK_PERF_EVENTS_DISABLE));
    closefrom(3);
    enter(touch);
}

static jmp_buf outside;

static void touch_and_jump(void) {
    touch();
    longjmp(outside, 1);
}

static void jumps(void) {
    if (!setjmp(outside))
        enter(touch_and_jump);
}

static void touch_in_handler(int number) {
    (void)number;
    touch();
}

static void raise_signal(void) {
    raise(SIGUSR1);
}

static void in_handler(void) {
    signal(SIGUSR1, touch_in_handler);
    work = raise_signal;
    process();
    process();
}

static void bare_child(void) {
    int status = 0;
    process();
    pid_t child = _Fork();
    if (child == 0) {
        enter(touch);
        _exit(0);
    }
    CHECK(waitpid(child, &status, 0) == child && WIFEXITED(status));
}

static void touch_and_replace(void) {
    touch();
    execl("/bin/true", "true", NULL);
}

static void replaced(void) {
    enter(touch_and_replace);
}

static sem_t has_faulted;

static void touch_and_stay(void) {
    touch();
    sem_post(&has_faulted);
    for (;;)
        opaque(NULL);
}

static void *enter_for_good(void *unused) {
    enter(touch_and_stay);
    return unused;
}

static void still_inside(void) {
    pthread_t thread;
    CHECK(!sem_init(&has_faulted, 0, 0) && !pthread_create(&thread, NULL, enter_for_good, NULL));
    CHECK(!sem_wait(&has_faulted));
}

/* Each cycle's are read as it sleeps, so none is lost, even to a kill. */
static void cycles(void) {
    usleep(1);
    touch();
    prctl(PR_SET_NAME, "audio");
    for (int left = 50; left; left--) {
        touch();
        usleep(1);
    }
    raise(SIGKILL);
}

/* What came in a timed warm-up is read after its end. */
static void early(void) {
    struct timespec began;
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &began);
    alloc_shim_hot_begin("timed");
    touch_many();
    do
        clock_gettime(CLOCK_MONOTONIC, &now);
    while ((now.tv_sec - began.tv_sec) * 1000 + (now.tv_nsec - began.tv_nsec) / 1000000 < 600);
    touch();
    alloc_shim_hot_end();
}

static size_t rings(void) {
    char line[256];
    size_t count = 0;
    FILE *maps = fopen("/proc/self/maps", "r");
    while (fgets(line, sizeof line, maps))
        count += strstr(line, "perf_event") != NULL;
    fclose(maps);
    return count;
}

static void *count_rings(void *name) {
    prctl(PR_SET_NAME, name);
    printf("%s: %zu\n", (char *)name, rings());
    return NULL;
}

static void cold_threads(void) {
    pthread_t thread;
    CHECK(!pthread_create(&thread, NULL, count_rings, "cold") && !pthread_join(thread, NULL));
    CHECK(!pthread_create(&thread, NULL, count_rings, "audio") && !pthread_join(thread, NULL));
    count_rings("afterwards");
}

static atomic_bool has_entered;

static void *enter_once(void *unused) {
    process();
    has_entered = true;
    return unused;
}

static void descriptors(void) {
    int lowest = open("/dev/null", O_RDONLY) + 1;
    for (int round = 0; round < 200; round++) {
        pthread_t thread;
        has_entered = false;
        CHECK(!pthread_create(&thread, NULL, enter_once, NULL));
        while (!has_entered)
            CHECK(dup(lowest - 1) == lowest && !close(lowest) && !sched_yield());
        CHECK(!pthread_join(thread, NULL));
    }
}

int main(int count, char **arguments) {
    (void)count;
    page = (size_t)getpagesize();
    fresh = mmap(NULL, page * PAGES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    madvise(fresh, page * PAGES, MADV_NOHUGEPAGE);
    return RUN_CASE(arguments, CASE(burst), CASE(around), CASE(deep), CASE(displaced),
                    CASE(switched_off), CASE(jumps), CASE(in_handler), CASE(bare_child),
                    CASE(replaced), CASE(still_inside), CASE(cycles), CASE(early),
                    CASE(cold_threads), CASE(descriptors));
}
