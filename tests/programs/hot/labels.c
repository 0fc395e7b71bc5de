/* usage: labels CASE [dirty] */
#include "test_program.h"

#include <alloc_shim/hot_path.h>
#include <linux/seccomp.h>
#include <pthread.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>

static bool dirty;
static pthread_barrier_t barrier;

static void *bystander(void *unused) {
    pthread_barrier_wait(&barrier);
    ALLOCATE_IF(true);
    pthread_barrier_wait(&barrier);
    return unused;
}

static void nested(void) {
    pthread_t other;
    pthread_barrier_init(&barrier, NULL, 2);
    pthread_create(&other, NULL, bystander, NULL);
    alloc_shim_hot_end(); /* one too many does no harm */
    alloc_shim_hot_begin("outer");
    pthread_barrier_wait(&barrier);
    pthread_barrier_wait(&barrier);
    {
        ALLOC_SHIM_HOT_SCOPE("inner");
        free(opaque(NULL));
        ALLOC_SHIM_ALLOW_SCOPE();
        ALLOCATE_IF(true);
    }
    ALLOCATE_IF(dirty); /* nested */
    alloc_shim_hot_end();
    pthread_join(other, NULL);
    printf("active %d, findings %zu\n", alloc_shim_active(), alloc_shim_thread_findings());
}

/* Allocates in each of the first five entries, and if dirty, twice in the eighth. */
static void entries(void) {
    for (int entry = 1; entry <= 10; entry++) {
        ALLOC_SHIM_HOT_SCOPE("block");
        ALLOCATE_IF(entry <= 5);
        for (int call = 0; call < 2; call++)
            ALLOCATE_IF(dirty && entry == 8);
    }
}

static void timed(void) {
    ALLOC_SHIM_HOT_SCOPE("timed");
    ALLOCATE_IF(true);
    usleep(400000);
    ALLOCATE_IF(dirty);
}

static void frees(void) {
    void *block = opaque(malloc(100));
    ALLOC_SHIM_HOT_SCOPE("frees");
    free(dirty ? opaque(realloc(block, 200)) : block);
}

static void repeats(void) {
    size_t settled = 0;
    for (long round = 0; round < 1000000; round++) {
        settled = round == 1000 ? resident_bytes() : settled;
        ALLOC_SHIM_HOT_SCOPE("repeats");
        ALLOCATE_IF(true);
    }
    CHECK(resident_bytes() < settled + (1 << 20));
}

static void *report_at_once(void *number) {
    pthread_barrier_wait(&barrier);
    char label[16];
    snprintf(label, sizeof label, "thread %zu", (size_t)number);
    ALLOC_SHIM_HOT_SCOPE(label);
    ALLOCATE_IF(true);
    return NULL;
}

static void crowd(void) {
    pthread_t threads[8];
    pthread_barrier_init(&barrier, NULL, 8);
    for (size_t index = 0; index < 8; index++)
        pthread_create(&threads[index], NULL, report_at_once, (void *)index);
    for (size_t index = 0; index < 8; index++)
        pthread_join(threads[index], NULL);
    CHECK(wait(NULL) < 0); /* the inspector is no child of the program's */
}

static void odd_text(void) {
    const char text[] = "<a&\"\033[2J\xFF\n";
    pthread_setname_np(pthread_self(), text);
    ALLOC_SHIM_HOT_SCOPE(text);
    ALLOCATE_IF(true);
}

NOINLINE void watched_inner(void) {
    opaque(NULL);
}
NOINLINE void watched_outer(void) {
    watched_inner();
    opaque(NULL);
}

/* The kernel kills the process at any system call but read, write and exit. */
static void silent(void) {
    CHECK(prctl(PR_SET_SECCOMP, SECCOMP_MODE_STRICT) == 0);
    for (int round = 0; round < 1000; round++) {
        watched_outer();
        ALLOC_SHIM_HOT_SCOPE("silent");
        watched_outer();
    }
    syscall(SYS_exit, 0);
}

int main(int count, char **arguments) {
    static const struct {
        const char *name;
        void (*run)(void);
    } cases[] = {{"nested", nested},     {"entries", entries}, {"timed", timed},
                 {"frees", frees},       {"repeats", repeats}, {"crowd", crowd},
                 {"odd_text", odd_text}, {"silent", silent}};
    dirty = count > 2;
    for (size_t index = 0; index < sizeof cases / sizeof *cases; index++)
        if (has_argument(arguments, cases[index].name))
            cases[index].run();
    return 0;
}
