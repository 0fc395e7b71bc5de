/* usage: idlers WORD. Beside threads with telling names that do nothing, main does what WORD says.
 */
#include "test_program.h"

#include <alloc_shim/hot_path.h>
#include <pthread.h>
#include <sched.h>
#include <sys/timerfd.h>
#include <time.h>

enum { MILLISECOND = 1000000, LENGTH = 500 };

static long milliseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000 + now.tv_nsec / MILLISECOND;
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
        usleep(LENGTH * 1000 / 4);
    }
    return NULL;
}

int main(int count, char **arguments) {
    pthread_t thread;
    CHECK(pthread_create(&thread, NULL, sleep_for_good, NULL) == 0);
    CHECK(pthread_create(&thread, NULL, doze,
                         has_argument(arguments, "labelled") ? arguments : NULL) == 0);
    int timer = timerfd_create(CLOCK_MONOTONIC, 0);
    timerfd_settime(timer, 0, &(struct itimerspec){{0, MILLISECOND}, {0, MILLISECOND}}, NULL);
    for (long end = milliseconds() + LENGTH, ticks = 0; milliseconds() < end;)
        if (has_argument(arguments, "ticks"))
            CHECK(read(timer, &ticks, sizeof ticks) > 0);
        else if (!has_argument(arguments, "computes"))
            usleep(LENGTH * 1000);
    return !count;
}
