// usage: leaving WAY [dirty]. Leaves a watched function without returning, then allocates.
#include "test_program.h"

#include <csetjmp>
#include <csignal>
#include <execinfo.h>
#include <pthread.h>
#include <ucontext.h>

static bool dirty;
static sigjmp_buf target;
static ucontext_t scheduler, coroutine;
static int cleanups;

struct cleanup {
    cleanup() = default;
    cleanup(const cleanup &) = delete;
    cleanup &operator=(const cleanup &) = delete;
    ~cleanup() { cleanups++; }
};

NOINLINE void watched_last(void (*leave)()) {
    leave();
    ALLOCATE_IF(dirty);
}

NOINLINE void watched_first(void (*leave)()) {
    watched_last(leave);
}

static void call(void (*leave)()) {
    watched_first(reinterpret_cast<void (*)()>(opaque(reinterpret_cast<void *>(leave))));
}

static void by_throw() {
    try {
        cleanup counted;
        call([] { throw 42; });
    } catch (int value) {
        ALLOCATE_IF(true);
        CHECK(value == 42 && cleanups);
    }
}

static NOINLINE void by_jump(std::size_t depth) {
    opaque(__builtin_alloca(depth * 64 + 1));
    if (!sigsetjmp(target, 0))
        call([] { siglongjmp(target, 1); });
}

static void by_many_jumps() {
    std::size_t settled = 0;
    for (std::size_t round = 0; round < 200000; round++) {
        by_jump(round % 7);
        settled = round == 20000 ? resident_bytes() : settled;
    }
    CHECK(resident_bytes() < settled + (1 << 20));
}

static void by_thread_end(bool cancel) {
    pthread_t thread;
    pthread_create(
        &thread, nullptr,
        [](void *cancelled) -> void * {
            cleanup counted;
            call(cancelled ? +[] { pause(); } : +[] { pthread_exit(nullptr); });
            return nullptr;
        },
        cancel ? &thread : nullptr);
    if (cancel)
        pthread_cancel(thread);
    pthread_join(thread, nullptr);
    CHECK(cleanups == 1);
}

static void *resume(void *unused) {
    swapcontext(&scheduler, &coroutine);
    return unused;
}

static void by_switch(bool migrate) {
    static char stack[1 << 16];
    getcontext(&coroutine);
    coroutine.uc_stack = {stack, 0, sizeof stack};
    coroutine.uc_link = &scheduler;
    makecontext(
        &coroutine, [] { call([] { swapcontext(&coroutine, &scheduler); }); }, 0);
    resume(nullptr);
    ALLOCATE_IF(true);
    pthread_t thread;
    if (migrate)
        CHECK(pthread_create(&thread, nullptr, resume, nullptr) == 0 &&
              pthread_join(thread, nullptr) == 0);
    else
        resume(nullptr);
}

static void by_return() {
    static void *frames[16];
    static int depth;
    int outside = backtrace(frames, 16);
    call([] { depth = backtrace(frames, 16); });
    CHECK(depth > outside);
}

int main(int count, char **arguments) {
    auto is = [&](const char *word) { return has_argument(arguments, word); };
    dirty = count > 2;
    if (is("throw"))
        by_throw();
    if (is("longjmp"))
        by_jump(0);
    if (is("many"))
        by_many_jumps();
    if (is("cancel") || is("pthread_exit"))
        by_thread_end(is("cancel"));
    if (is("switch") || is("migrate"))
        by_switch(is("migrate"));
    if (is("backtrace"))
        by_return();
    if (is("exit")) {
        atexit([] { ALLOCATE_IF(true); });
        call([] { exit(0); });
    }
    ALLOCATE_IF(true);
    call([] {});
}
