/* Prints how many instructions one round of some work takes, by stepping through it.
 * usage: instructions heap|function|label|call */
#include "test_program.h"

#include <alloc_shim/hot_path.h>
#include <signal.h>
#include <sys/ptrace.h>
#include <sys/wait.h>

enum { FEW = 10, MORE = 30 };

NOINLINE void watched(void);
void watched(void) {
    opaque(NULL);
}

static void heap(void) {
    free(opaque(malloc(64)));
}

static void function(void) {
    watched();
    opaque(NULL);
}

static void label(void) {
    alloc_shim_hot_begin("label");
    watched();
    alloc_shim_hot_end();
    opaque(NULL);
}

static void call(void) {
    opaque_size((size_t)getppid());
}

static NOINLINE void repeat(void (*work)(void), size_t rounds) {
    while (rounds--)
        work();
    raise(SIGUSR1);
}

static long steps_to_signal(pid_t child) {
    long steps = 0;
    int status = 0;
    do {
        CHECK(ptrace(PTRACE_SINGLESTEP, child, NULL, NULL) == 0);
        CHECK(waitpid(child, &status, 0) == child && WIFSTOPPED(status));
        steps++;
    } while (WSTOPSIG(status) == SIGTRAP);
    return steps;
}

int main(int count, char **arguments) {
    (void)count;
    void (*work)(void) = has_argument(arguments, "heap")    ? heap
                         : has_argument(arguments, "label") ? label
                         : has_argument(arguments, "call")  ? call
                                                            : function;
    pid_t child = fork();
    if (!child) {
        CHECK(ptrace(PTRACE_TRACEME, 0, NULL, NULL) == 0);
        watched();
        repeat(work, opaque_size(MORE));
        repeat(work, opaque_size(FEW));
        repeat(work, opaque_size(MORE));
        _exit(0);
    }
    /* The first rounds warm up, and the difference of the others leaves out the signals. */
    CHECK(waitpid(child, NULL, 0) == child);
    long few = steps_to_signal(child);
    printf("%ld\n", (steps_to_signal(child) - few + (MORE - FEW) / 2) / (MORE - FEW));
    CHECK(ptrace(PTRACE_DETACH, child, NULL, NULL) == 0 && waitpid(child, NULL, 0) == child);
    return 0;
}
