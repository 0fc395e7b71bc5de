/* Has a finding if asked to, and then ends in the way named, with the status given. */
#include "test_program.h"

#include <alloc_shim/hot_path.h>
#include <err.h>
#include <pthread.h>
#include <signal.h>

static void at_end(void) {
    ALLOCATE_IF(true);
}
static void succeed(int number) {
    _exit(number - SIGABRT);
}

int main(int count, char **arguments) {
    CHECK(count > 2);
    int status = (int)strtol(arguments[2], NULL, 10);
    atexit(at_end);
    signal(SIGABRT, succeed);
    if (has_argument(arguments, "dirty")) {
        ALLOC_SHIM_HOT_SCOPE("work");
        ALLOCATE_IF(true);
    }
    if (has_argument(arguments, "exit"))
        exit(status);
    if (has_argument(arguments, "_exit"))
        _exit(status);
    if (has_argument(arguments, "quick_exit"))
        quick_exit(status);
    if (has_argument(arguments, "errx"))
        errx(status, "leaving");
    if (has_argument(arguments, "pthread_exit"))
        pthread_exit(NULL);
    return status;
}
