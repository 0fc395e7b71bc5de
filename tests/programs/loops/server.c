/* usage: server FIFO [WORD]... Reads one-letter requests, and answers each on standard output: `a`
 * allocates, `l` leaks, `o` allocates for ever, `k` crashes, and any other does nothing. It never
 * ends by itself. */
#include "test_program.h"

#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <sys/signalfd.h>

static volatile sig_atomic_t is_ending;

static void end(int number) {
    is_ending = number;
}

static NOINLINE void forget_stack(void) {
    volatile char room[4096];
    for (size_t index = 0; index < sizeof room; index++)
        room[index] = 0;
}

static NOINLINE void allocate_at_depths(int left) {
    ALLOCATE_IF(true);
    if (left > 1)
        allocate_at_depths(left - 1);
    opaque(NULL);
}

NOINLINE void answer(char request) {
    if (request == 'O') { /* an overload with much to report */
        allocate_at_depths(50);
        request = 'o';
    }
    if (request == 'a')
        free(opaque(malloc(24))); /* allocates */
    while (request == 'o') {      /* overload: it never gets back to its wait */
        ALLOCATE_IF(true);
        usleep(100);
    }
    if (request == 'k')
        raise(SIGSEGV);
    if (request == 'l')
        opaque(malloc(77)); /* leaks */
    forget_stack();
    CHECK(write(STDOUT_FILENO, &request, 1) == 1);
}

static void *churn(void *unused) {
    for (;;)
        ALLOCATE_IF(true);
    return unused;
}

/* With no handler, nothing may interrupt a call, and no other signal may come. */
static int take_signals(bool by_file) {
    sigset_t wanted;
    sigfillset(&wanted);
    if (by_file) {
        sigemptyset(&wanted);
        sigaddset(&wanted, SIGTERM);
    }
    sigprocmask(SIG_BLOCK, &wanted, NULL);
    opaque(malloc(77));
    forget_stack();
    CHECK(by_file
              ? poll(&(struct pollfd){.fd = signalfd(-1, &wanted, 0), .events = POLLIN}, 1, -1) == 1
              : sigwaitinfo(&wanted, NULL) == SIGTERM);
    return 0;
}

NOINLINE void serve(int requests) {
    while (!is_ending) {
        char request = 0;
        if (poll(&(struct pollfd){.fd = requests, .events = POLLIN}, 1, 5) > 0 &&
            read(requests, &request, 1) == 1)
            answer(request);
    }
}

int main(int count, char **arguments) {
    sigset_t all;
    sigfillset(&all);
    pthread_t thread;
    int requests = open(arguments[count > 1], O_RDWR);
    CHECK(requests >= 0);
    if (has_argument(arguments, "signalfd") || has_argument(arguments, "sigwait"))
        return take_signals(has_argument(arguments, "signalfd"));
    if (has_argument(arguments, "daemon"))
        CHECK(daemon(true, true) == 0);
    if (has_argument(arguments, "handles") || has_argument(arguments, "ignores"))
        signal(SIGTERM, has_argument(arguments, "handles") ? end : SIG_IGN);
    if (has_argument(arguments, "deaf"))
        sigprocmask(SIG_BLOCK, &all, NULL);
    if (has_argument(arguments, "churns")) {
        CHECK(pthread_create(&thread, NULL, churn, NULL) == 0);
        sigprocmask(SIG_BLOCK, &all, NULL);
    }
    pthread_setname_np(pthread_self(), "serving");
    serve(requests);
    for (int left = 3; left; left--) {
        answer('a');
        poll(NULL, 0, 0);
    }
    if (has_argument(arguments, "crashes"))
        abort();
    return 9;
}
