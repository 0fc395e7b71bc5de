/* The beginnings and ends of hot threads. usage: threads CASE [dirty] */
#include "cases.h"

#include <aio.h>
#include <alloc_shim/hot_path.h>
#include <fcntl.h>
#include <mqueue.h>
#include <netdb.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>

static bool is_dirty;
static atomic_int cycles;

static void *loop(void *way) {
    if (way == (void *)2)
        pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, NULL);
    prctl(PR_SET_NAME, "audio");
    for (;; cycles++)
        if (way == (void *)1)
            pthread_testcancel();
        else if (!way)
            usleep(100);
}

static void on_loops(void (*disturb)(void)) {
    for (size_t round = 0; round < 12; round++) {
        pthread_t thread;
        void *result = NULL;
        cycles = 0;
        CHECK(!pthread_create(&thread, NULL, loop, (void *)(round % 3)));
        while (cycles < 3)
            usleep(100);
        disturb();
        CHECK(!pthread_cancel(thread) && !pthread_join(thread, &result) &&
              result == PTHREAD_CANCELED);
    }
}

static void nothing(void) {}

static void cancelled(void) {
    on_loops(nothing);
}

/* The C library has each thread make this call. */
static void change_user(void) {
    CHECK(!setuid(getuid()));
}

static void user_changed(void) {
    on_loops(change_user);
}

static void *leave(void *way) {
    prctl(PR_SET_NAME, "audio");
    const char *next = is_dirty ? "audio 2" : "other";
    if (way == (void *)0)
        prctl(PR_SET_NAME, next);
    else if (way == (void *)1)
        pthread_setname_np(pthread_self(), next);
    else if (way == (void *)2)
        syscall(SYS_prctl, PR_SET_NAME, next);
    else
        pthread_exit(NULL);
    return getppid() > 0 ? NULL : way;
}

static void renamed(void) {
    for (size_t way = 0; way < 4; way++) {
        pthread_t thread;
        CHECK(!pthread_create(&thread, NULL, leave, (void *)way) && !pthread_join(thread, NULL));
    }
}

static void demoted(void) {
    const struct sched_param low = {0};
    const struct sched_param high = {1};
    for (int way = 0; way < 3; way++) {
        sched_setscheduler(0, SCHED_FIFO, &high);
        if (is_dirty)
            sched_setscheduler(0, SCHED_RR, &high);
        if (way == 0)
            sched_setscheduler(0, SCHED_OTHER, &low);
        else if (way == 1)
            pthread_setschedparam(pthread_self(), SCHED_OTHER, &low);
        else
            syscall(SYS_sched_setattr, 0, (unsigned[12]){48, SCHED_OTHER}, 0);
        CHECK(getppid() > 0);
    }
}

static atomic_bool is_notified;

/* A tail call leaves no frame of the program's. */
static void notify(union sigval value) {
    is_notified = true;
    free(value.sival_ptr);
}

/* The C library's threads inherit the name. */
static struct sigevent begin_notification(void) {
    struct sigevent event = {.sigev_notify = SIGEV_THREAD,
                             .sigev_notify_function = notify,
                             .sigev_value.sival_ptr = is_dirty ? malloc(77) : NULL};
    alloc_shim_allow_begin();
    prctl(PR_SET_NAME, "audio");
    return event;
}

static void await_notification(void) {
    prctl(PR_SET_NAME, "main");
    while (!is_notified)
        usleep(100);
    usleep(50000);
}

static void timer(void) {
    struct sigevent event = begin_notification();
    timer_t made;
    CHECK(!timer_create(CLOCK_MONOTONIC, &event, &made));
    CHECK(!timer_settime(made, 0, &(struct itimerspec){.it_value.tv_nsec = 1}, NULL));
    await_notification();
}

static void queue(void) {
    char name[32];
    snprintf(name, sizeof name, "/alloc-shim-test-%d", getpid());
    mqd_t made = mq_open(name, O_CREAT | O_RDWR, 0600, NULL);
    CHECK(made >= 0 && !mq_unlink(name));
    struct sigevent event = begin_notification();
    CHECK(!mq_notify(made, &event) && !mq_send(made, "", 1, 0));
    await_notification();
}

static void transfer(void) {
    static struct aiocb request;
    request =
        (struct aiocb){.aio_fildes = open("/dev/null", O_WRONLY), .aio_buf = "a", .aio_nbytes = 1};
    request.aio_sigevent = begin_notification();
    CHECK(!aio_write(&request));
    await_notification();
}

static void lookup(void) {
    static struct addrinfo only_numbers = {.ai_flags = AI_NUMERICHOST};
    static struct gaicb request = {"127.0.0.1", NULL, &only_numbers};
    struct sigevent event = begin_notification();
    CHECK(!getaddrinfo_a(GAI_NOWAIT, (struct gaicb *[]){&request}, 1, &event));
    await_notification();
}

static void change_all(void) {
    prctl(PR_SET_NAME, "child");
    sched_setscheduler(0, SCHED_OTHER, &(struct sched_param){0});
    alloc_shim_hot_begin("of the child");
    alloc_shim_allow_begin();
}

static void die_in_shim(void) {
    opaque(malloc(5));
}

static void after_vfork(void (*in_child)(void)) {
    prctl(PR_SET_NAME, "audio");
    sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){1});
    pid_t child = vfork();
    if (child == 0) {
        in_child(); /* NOLINT(clang-analyzer-unix.Vfork): Linux allows it, and programs do it */
        _exit(0);
    }
    CHECK(waitpid(child, NULL, 0) == child);
    ALLOCATE_IF(is_dirty);
    prctl(PR_SET_NAME, "main");
    sched_setscheduler(0, SCHED_OTHER, &(struct sched_param){0});
    ALLOCATE_IF(!is_dirty);
}

static void child_changes(void) {
    after_vfork(change_all);
}

static void child_dies(void) {
    after_vfork(die_in_shim);
}

int main(int count, char **arguments) {
    is_dirty = count > 2;
    return RUN_CASE(arguments, CASE(cancelled), CASE(user_changed), CASE(renamed), CASE(demoted),
                    CASE(timer), CASE(queue), CASE(transfer), CASE(lookup), CASE(child_changes),
                    CASE(child_dies));
}
