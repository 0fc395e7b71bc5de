/* Sets handlers by ways that pass no symbol that is bound late. usage: unseen_handlers WAY */
#include "cases.h"

#include <dlfcn.h>
#include <signal.h>
#include <stdint.h>
#include <sys/syscall.h>
#include <sys/time.h>

static __typeof__(sigaction) *saved_sigaction;
static volatile int handled;

/* As a library that wraps the function would. */
static void save(void) {
    saved_sigaction = dlsym(RTLD_NEXT, "sigaction");
}

#if defined(__x86_64__)
__attribute__((section(".preinit_array"), used)) static void (*const early)(void) = save;
#else
__attribute__((section(".init_array"), used)) static void (*const early)(void) = save;
#endif

static void excuse(int number) {
    _exit(number != SIGSEGV);
}

static void saved(void) {
    CHECK(!saved_sigaction(SIGSEGV, &(struct sigaction){.sa_handler = excuse}, NULL));
    char *block = opaque(malloc(16));
    volatile char *stale = opaque(block);
    free(block);
    (void)*stale;
}

static void go_deep(int number) {
    volatile char room[100 << 10];
    for (size_t left = sizeof room; left; left -= 512)
        room[left - 1] = (char)number;
    handled++;
}

static void by_number(void) {
    uintptr_t action[4];
    CHECK(signal(SIGALRM, excuse) != SIG_ERR &&
          !syscall(SYS_rt_sigaction, SIGALRM, NULL, action, 8));
    action[0] = (uintptr_t)go_deep;
    CHECK(!syscall(SYS_rt_sigaction, SIGALRM, action, NULL, 8));
    CHECK(!setitimer(ITIMER_REAL, &(struct itimerval){{0, 2000}, {0, 2000}}, NULL));
    while (handled < 30)
        ALLOCATE_IF(true);
}

int main(int count, char **arguments) {
    (void)count;
    return RUN_CASE(arguments, CASE(saved), CASE(by_number));
}
