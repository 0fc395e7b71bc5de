/* usage: aarch64_calls WORD [LIBRARY]. System calls in odd places, and data that looks like one. */
#include "test_program.h"

#include <dlfcn.h>
#include <pthread.h>
#include <stdint.h>
#include <sys/mman.h>

#ifdef __aarch64__

long by_branch(long which);
long with_pool(void);

__asm__(".text; .p2align 2; .type by_branch, %function\n"
        "by_branch: .cfi_startproc; hint 34; mov x8, 172; cbnz x0, 1f; mov x8, 173; 1: svc 0; ret; "
        ".cfi_endproc; .size by_branch, . - by_branch\n"
        ".type with_pool, %function\n"
        "with_pool: .cfi_startproc; hint 34; adr x1, 2f; ldr x0, [x1]; ret; 2: .word 0xD28015A8, "
        "0xD4000001; .cfi_endproc; .size with_pool, . - with_pool\n"
#ifdef NAMELESS
        "nameless: mov x8, 173; svc 0; ret\n"
#endif
);

static const uint32_t code[] = {0xD28015A8, 0xD4000001, 0xD65F03C0}; /* mov x8, #173; svc #0; ret */

static long (*later)(long which);

long in_library(long which) {
    return by_branch(which) + 1;
}

NOINLINE void process(char **words) {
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

int main(int count, char **arguments) {
    later = count > 2 ? dlsym(dlopen(arguments[2], RTLD_NOW), "in_library") : NULL;
    if (has_argument(arguments, "generates")) {
        char *page = memcpy(
            mmap(NULL, sizeof code, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0),
            code, sizeof code);
        CHECK(mprotect(page, sizeof code, PROT_READ | PROT_EXEC) == 0);
        __builtin___clear_cache(page, page + sizeof code);
        CHECK(((long (*)(void))page)() == getppid());
    }
    for (int round = 1; has_argument(arguments, "cancels") && round <= 150; round++) {
        pthread_t thread;
        CHECK(pthread_create(&thread, NULL, spin, NULL) == 0);
        usleep(3000);
        CHECK(pthread_cancel(thread) == 0 && pthread_join(thread, NULL) == 0 && cleanups == round);
    }
    process(arguments);
    return 0;
}

#endif
