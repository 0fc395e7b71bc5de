/* Handles its own faults, as a JVM does, and then reads freed memory if there is an argument. */
#include "test_program.h"

#include <signal.h>
#include <sys/mman.h>

static char *volatile page;

static void open_page(int number, siginfo_t *info, void *context) {
    CHECK(number == SIGSEGV && context && info->si_addr == page);
    mprotect(page, 4096, PROT_READ | PROT_WRITE);
}

int main(int count, char **arguments) {
    static char stack[1 << 15];
    struct sigaction action = {.sa_sigaction = open_page, .sa_flags = SA_SIGINFO | SA_ONSTACK};
    struct sigaction previous;
    sigaltstack(&(stack_t){.ss_sp = stack, .ss_size = sizeof stack}, NULL);
    CHECK(sigaction(SIGSEGV, &action, &previous) == 0 && previous.sa_handler == SIG_DFL);
    CHECK(sigaction(SIGSEGV, NULL, &previous) == 0 && previous.sa_sigaction == open_page);
    if (has_argument(arguments, "unhandled"))
        signal(SIGSEGV, SIG_DFL);
    page = mmap(NULL, 4096, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    *(volatile char *)page = 1;
    char *block = opaque(malloc(10));
    free(opaque(block));
    return count > 1 ? *(volatile char *)block : 0;
}
