/* A timer's handler calls a watched function that ends in a tail call of another, while the program
 * enters one as fast as it can. */
#include "test_program.h"

#include <signal.h>
#include <sys/time.h>

static volatile int handled;

NOINLINE void watched_last(void) {
    handled++;
}

NOINLINE void watched_first(void) {
    opaque(NULL);
    watched_last();
}

NOINLINE void watched_loop(void) {
    opaque(NULL);
}

static void on_timer(int number) {
    watched_first();
    opaque_size((size_t)number);
}

int main(void) {
    CHECK(signal(SIGALRM, on_timer) != SIG_ERR);
    CHECK(!setitimer(ITIMER_REAL, &(struct itimerval){{0, 200}, {0, 200}}, NULL));
    while (handled < 5000)
        watched_loop();
    return setitimer(ITIMER_REAL, &(struct itimerval){0}, NULL);
}
