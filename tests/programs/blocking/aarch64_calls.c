/* usage: aarch64_calls WORD [LIBRARY]. System calls in odd places, and data that looks like one. */
#include "test_program.h"

#include <dlfcn.h>
#include <errno.h>
#include <execinfo.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdint.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <ucontext.h>

#ifdef __aarch64__

long by_branch(long which);
long with_pool(void);
long by_word(void);
long below_stack(void);
long after_load(const long *number);

__asm__(".text; .p2align 2; .type by_branch, %function\n"
        "by_branch: .cfi_startproc; hint 34; mov x8, 172; cbnz x0, 1f; mov x8, 173; 1: svc 0; ret; "
        ".cfi_endproc; .size by_branch, . - by_branch\n"
        ".type with_pool, %function\n"
        "with_pool: .cfi_startproc; hint 34; adr x1, 2f; ldr x0, [x1]; ret; 2: .word 0xD28015A8, "
        "0xD4000001; .cfi_endproc; .size with_pool, . - with_pool\n"
        ".type by_word, %function\n"
        "by_word: .cfi_startproc; hint 34; mov x8, 174; .word 0xD4000001; ret; .cfi_endproc; .size "
        "by_word, . - by_word\n"
        ".type after_load, %function\n"
        "after_load: .cfi_startproc; hint 34; ldr x8, [x0]; svc 0; ret; .cfi_endproc; .size "
        "after_load, . - after_load\n"
        /* Go keeps a word just below the stack pointer, and has little room under that. */
        ".type below_stack, %function\n"
        "below_stack: .cfi_startproc; hint 34; mov x8, 175; stur x8, [sp, -8]; stur x8, [sp, "
        "-256]; svc 0; "
        "ldur x0, [sp, -8]; ldur x1, [sp, -256]; add x0, x0, x1; ret; .cfi_endproc; .size "
        "below_stack, . - below_stack\n"
#ifdef NAMELESS
        "nameless: mov x8, 173; svc 0; ret\n"
#endif
);

static const uint32_t code[] = {0xD28015A8, 0xD4000001, 0xD65F03C0}; /* mov x8, #173; svc #0; ret */

static long (*later)(long which);

long in_library(long which) {
    return by_branch(which) + 1;
}

static inline long call(long number) {
    register long x8 __asm__("x8") = number;
    register long x0 __asm__("x0");
    __asm__ volatile("svc 0" : "=r"(x0) : "r"(x8) : "memory");
    return x0;
}

#define CASE(value)                                                                                \
    case value:                                                                                    \
        return call(SYS_getpid + (value) % 6) + (value)
#define FOUR_CASES(first)                                                                          \
    CASE(first);                                                                                   \
    CASE((first) + 1);                                                                             \
    CASE((first) + 2);                                                                             \
    CASE((first) + 3)

static NOINLINE long by_table(int which) {
    switch (which) {
        FOUR_CASES(0);
        FOUR_CASES(4);
        FOUR_CASES(8);
        FOUR_CASES(12);
    }
    return 0;
}

static NOINLINE void make_odd_calls(void) {
    ucontext_t here;
    struct timespec now;
    for (int which = 0; which < 16; which++)
        CHECK(by_table(which) >= which);
    CHECK(by_word() >= 0 && below_stack() == 2L * SYS_geteuid);
    CHECK(clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now) == 0);
    CHECK(swapcontext(&here, &here) == 0);
    if (vfork() == 0)
        _exit(0);
}

static atomic_int signals, is_in, is_done;

static void see_main(int number) {
    void *frames[32];
    int count = backtrace(frames, 32);
    Dl_info outermost;
    CHECK(dladdr(frames[count - 1], &outermost) &&
          !strcmp(outermost.dli_fname, program_invocation_name));
    signals++;
}

NOINLINE void process(char **words) {
    if (has_argument(words, "odd"))
        make_odd_calls();
    for (int round = has_argument(words, "signals") ? 5000 : 0; round; round--)
        CHECK(after_load(&(long){SYS_getpid}) == by_branch(1));
    for (bool waits = has_argument(words, "computes"); waits && !is_done;)
        is_in = true;
    if (has_argument(words, "branch"))
        CHECK(by_branch(1) != by_branch(0));
    if (later)
        CHECK(later(0));
    CHECK(with_pool() == (long)0xD4000001D28015A8 &&
          ((const uint32_t *)opaque((void *)code))[1] == 0xD4000001);
}

static int cleanups;

static void count_cleanup(const char *unused) {
    cleanups++;
}

/* Nearly all of its time is spent on the way to a call. */
static void *spin(void *unused) {
    __attribute__((cleanup(count_cleanup))) const char guard = 0;
    pthread_setname_np(pthread_self(), "spinner");
    for (;;)
        CHECK(write(-1, NULL, 0) < 0);
    return unused;
}

static void *compute(void *words) {
    pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, NULL);
    process(words);
    return NULL;
}

/* The C library does both by a signal to the other thread. */
static void disturb(char **words) {
    pthread_t thread;
    CHECK(pthread_create(&thread, NULL, compute, words) == 0);
    while (!is_in)
        usleep(1000);
    CHECK(setuid(getuid()) == 0 && pthread_cancel(thread) == 0 && pthread_join(thread, NULL) == 0);
    is_done = true;
}

static int give_seven(void *unused) {
    return 7;
}

static void clone_with_pointer(void) {
    static _Alignas(16) char stack[1 << 16];
    char *nothing = mmap(NULL, 1 << 20, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    int status = 0;
    CHECK(waitpid(clone(give_seven, stack + sizeof stack, CLONE_VM | CLONE_SETTLS | SIGCHLD, NULL,
                        NULL, nothing),
                  &status, 0) > 0);
    printf("the child gave %d\n", WEXITSTATUS(status));
}

int main(int count, char **arguments) {
    if (has_argument(arguments, "computes"))
        disturb(arguments);
    if (has_argument(arguments, "pointer"))
        clone_with_pointer();
    if (has_argument(arguments, "signals")) {
        see_main(0);
        signal(SIGALRM, see_main);
        ualarm(9000, 9000);
        while (signals < 100)
            after_load(&(long){SYS_getpid});
    }
    later = count > 2 ? dlsym(dlopen(arguments[2], RTLD_NOW), "in_library") : NULL;
    if (has_argument(arguments, "generates")) {
        char *page = memcpy(
            mmap(NULL, sizeof code, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0),
            code, sizeof code);
        CHECK(mprotect(page, sizeof code, PROT_READ | PROT_EXEC) == 0);
        __builtin___clear_cache(page, page + sizeof code);
        CHECK(((long (*)(void))page)() == getppid());
    }
    for (int round = 1; has_argument(arguments, "cancels") && round <= 50; round++) {
        pthread_t thread;
        CHECK(pthread_create(&thread, NULL, spin, NULL) == 0);
        usleep(3000);
        CHECK(pthread_cancel(thread) == 0 && pthread_join(thread, NULL) == 0 && cleanups == round);
    }
    process(arguments);
    ualarm(0, 0);
    return 0;
}

#endif
