/* usage: hidden_crashes WORD. Crashes after a failed allocation, in a way that looks like less. */
#include "test_program.h"

#include <signal.h>
#include <sys/wait.h>

static void give_up(int number) {
    if (number)
        abort();
}

static NOINLINE void be_careless(void) {
    volatile char *block = opaque(malloc(5));
    *block = 1; /* crashes */
}

int main(int count, char **arguments) {
    if (has_argument(arguments, "handler"))
        signal(SIGSEGV, give_up);
    if (has_argument(arguments, "ignores")) {
        signal(SIGABRT, SIG_IGN);
        execlp("sh", "sh", "-c", "kill -ABRT $$", NULL);
    }
    if (!has_argument(arguments, "child") || fork() == 0)
        be_careless();
    wait(NULL);
    return !count;
}
