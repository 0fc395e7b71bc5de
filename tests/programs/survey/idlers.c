/* usage: idlers WORD. Beside threads with telling names that do nothing, main does what WORD says.
 */
#include "test_program.h"

#include <alloc_shim/hot_path.h>
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <sys/timerfd.h>
#include <time.h>

#ifndef SLOWNESS
#define SLOWNESS 1
#endif

/* On a slow machine all times are stretched, so that a thread that idles still costs next to
 * nothing. */
enum { MILLISECOND = 1000000 * SLOWNESS, LENGTH = 500 };

static long milliseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (now.tv_sec * 1000000000 + now.tv_nsec) / MILLISECOND;
}

static void *sleep_for_good(void *unused) {
    pthread_setname_np(pthread_self(), "audio");
    pthread_setschedparam(pthread_self(), SCHED_FIFO, &(struct sched_param){1});
    pause();
    return unused;
}

static void *doze(void *labelled) {
    pthread_setname_np(pthread_self(), "render");
    for (;;) {
        if (labelled)
            alloc_shim_hot_begin("copy");
        alloc_shim_hot_end();
        usleep(LENGTH * 1000 * SLOWNESS / 4);
    }
    return NULL;
}

static void *listen_idly(void *unused) {
    pthread_setname_np(pthread_self(), "control-socket");
    for (;;)
        poll(NULL, 0, 20 * SLOWNESS);
    return unused;
}

static void read_zeros(int number) {
    static int zeros;
    zeros = zeros ? zeros : open("/dev/zero", O_RDONLY);
    CHECK(read(zeros, &number, sizeof number) > 0);
}

static void work_a_while(void) {
    for (long end = milliseconds() + 2; milliseconds() < end;) {
    }
    ALLOCATE_IF(true);
    usleep(1000);
}

int main(int count, char **arguments) {
    pthread_t thread;
    if (has_argument(arguments, "listens"))
        CHECK(pthread_create(&thread, NULL, listen_idly, NULL) == 0);
    if (has_argument(arguments, "reads")) {
        read_zeros(0);
        signal(SIGALRM, read_zeros);
        ualarm(50, 50);
    }
    CHECK(pthread_create(&thread, NULL, sleep_for_good, NULL) == 0);
    CHECK(pthread_create(&thread, NULL, doze,
                         has_argument(arguments, "labelled") ? arguments : NULL) == 0);
    int timer = timerfd_create(CLOCK_MONOTONIC, 0);
    timerfd_settime(timer, 0, &(struct itimerspec){{0, MILLISECOND}, {0, MILLISECOND}}, NULL);
    for (long end = milliseconds() + LENGTH, ticks = 0; milliseconds() < end;)
        if (has_argument(arguments, "ticks"))
            CHECK(read(timer, &ticks, sizeof ticks) > 0);
        else if (has_argument(arguments, "reads"))
            read_zeros(0);
        else if (has_argument(arguments, "works"))
            work_a_while();
        else if (!has_argument(arguments, "computes"))
            usleep(LENGTH * 1000 * SLOWNESS);
    return !count;
}
