/* Steps with masks, handlers and signal stacks. */
#include "generated/generated.h"

#include <poll.h>
#include <setjmp.h>
#include <sys/auxv.h>
#include <sys/epoll.h>
#include <sys/select.h>
#include <sys/syscall.h>
#include <ucontext.h>

#define AUTODISARM ((int)(1U << 31))

enum { LARGE_STACK_BYTES = 1 << 20, LAST_SIGNAL = 64 };

/* These always have `on_signal`, or are ignored. The steps that need a signal of their own use
 * others. */
static const int numbers[] = {SIGUSR1, SIGUSR2, SIGSYS, SIGSTKFLT, SIGTRAP, LAST_SIGNAL};
int noise_signal = SIGALRM;

static __thread dice for_handlers;
static __thread int handler_depth;

static int random_signal(dice *own) {
    return numbers[roll(own, COUNT_OF(numbers))];
}

static uint64_t bits_of(const sigset_t *mask) {
    uint64_t bits = 0;
    memcpy(&bits, mask, sizeof bits);
    return bits & ~(3UL << 31); /* the C library's own */
}

/* Built with INLINE, the program has code that the shim must find by itself. */
static long call_directly(long number, long a, long b, long c, long d) {
#if defined(INLINE) && defined(__x86_64__)
#define CALL(constant)                                                                             \
    __asm__ volatile("mov %4, %%r10; mov $" #constant ", %%eax; syscall"                           \
                     : "=&a"(number)                                                               \
                     : "D"(a), "S"(b), "d"(c), "r"(d)                                              \
                     : "rcx", "r10", "r11", "memory")
    if (number == SYS_rt_sigaction)
        CALL(13);
    else if (number == SYS_rt_sigprocmask)
        CALL(14);
    else
        CALL(131);
    return number;
#elif defined(INLINE)
    register long x8 __asm__("x8") = number;
    register long x0 __asm__("x0") = a;
    register long x1 __asm__("x1") = b;
    register long x2 __asm__("x2") = c;
    register long x3 __asm__("x3") = d;
    __asm__ volatile("svc 0" : "+r"(x0) : "r"(x8), "r"(x1), "r"(x2), "r"(x3) : "memory");
    return x0;
#else
    return syscall(number, a, b, c, d);
#endif
}

sigset_t random_mask(dice *own) {
    sigset_t mask;
    bool is_full = !roll(own, 3);
    is_full ? sigfillset(&mask) : sigemptyset(&mask);
    for (unsigned left = roll(own, 4); left; left--)
        (is_full ? sigdelset : sigaddset)(&mask, random_signal(own));
    sigdelset(&mask, SIGSEGV); /* which guard pages need */
    return mask;
}

static void on_signal(int number, siginfo_t *info, void *context);

void say_signal_state(void) {
    sigset_t mask;
    stack_t stack;
    struct sigaction action;
    CHECK(!sigprocmask(SIG_BLOCK, NULL, &mask) && !sigaltstack(NULL, &stack));
    say("mask", bits_of(&mask));
    say("signal stack", stack.ss_size ? stack.ss_size << 32 | (unsigned)stack.ss_flags : 0);
    CHECK(!sigpending(&mask) && !sigdelset(&mask, noise_signal) && !sigdelset(&mask, SIGCHLD));
    say("pending", bits_of(&mask));
    uint64_t actions = 0;
    for (size_t index = 0; index < COUNT_OF(numbers); index++) {
        CHECK(!sigaction(numbers[index], NULL, &action));
        bool has_handler = action.sa_sigaction == on_signal;
        actions = actions * 31 + (has_handler ? (unsigned)action.sa_flags + bits_of(&action.sa_mask)
                                              : (uintptr_t)action.sa_handler);
    }
    say("actions", actions);
}

static bool holds(stack_t stack, const void *address) {
    return (size_t)((const char *)address - (char *)stack.ss_sp) < stack.ss_size;
}

/* Such a stack is open to the next signal while a nested step has armed it again. */
static void on_signal(int number, siginfo_t *info, void *context) {
    ucontext_t *before = context;
    dice own = nested(&for_handlers);
    own.depth = 3 + handler_depth++;
    int saved = errno;
    say("handler", (uint64_t)number << 8 | holds(before->uc_stack, &own));
    say("its cause", (unsigned)info->si_code);
    say("its mask before", bits_of(&before->uc_sigmask));
    say("its stack before", before->uc_stack.ss_size);
    say_signal_state();
    run_steps(&own);
    if (!roll(&own, 4))
        (roll(&own, 2) ? sigaddset : sigdelset)(&before->uc_sigmask, random_signal(&own));
    handler_depth--;
    errno = saved;
}

static void install(int number, void (*handler)(int, siginfo_t *, void *), int flags,
                    sigset_t mask) {
    struct sigaction action = {
        .sa_sigaction = handler, .sa_flags = SA_SIGINFO | flags, .sa_mask = mask};
    CHECK(!sigaction(number, &action, NULL));
}

static sigset_t everything(void) {
    sigset_t all;
    sigfillset(&all);
    return all;
}

void signals_prepare(void) {
    for (size_t index = 0; index < COUNT_OF(numbers); index++)
        install(numbers[index], on_signal, 0, (sigset_t){0});
}

void change_mask(dice *own) {
    static const int ways[] = {SIG_BLOCK, SIG_UNBLOCK, SIG_SETMASK};
    int how = ways[roll(own, COUNT_OF(ways))];
    sigset_t mask = random_mask(own);
    sigset_t before = {0};
    unsigned route = roll(own, 3);
    CHECK(!(route == 0   ? sigprocmask(how, &mask, &before)
            : route == 1 ? pthread_sigmask(how, &mask, &before)
                         : call_directly(SYS_rt_sigprocmask, how, (long)&mask, (long)&before, 8)));
    say("was", bits_of(&before));
}

void change_action(dice *own) {
    int number = random_signal(own);
    int flags = (roll(own, 2) ? SA_ONSTACK : 0) | (roll(own, 4) ? 0 : SA_NODEFER) |
                (roll(own, 2) ? SA_RESTART : 0);
    sigset_t mask = random_mask(own);
    uint64_t raw[4];
    switch (roll(own, 5)) {
    case 0:
        /* An ignored SIGSYS does not pass to a new program from a process with threads. */
        say("was handled", signal(number == SIGSYS ? SIGUSR1 : number, SIG_IGN) != SIG_IGN);
        break;
    case 1:
        CHECK(!call_directly(SYS_rt_sigaction, number, 0, (long)raw, 8));
        raw[3] = bits_of(&mask);
        CHECK(!call_directly(SYS_rt_sigaction, number, (long)raw, 0, 8));
        break;
    default:
        install(number, on_signal, flags, mask);
    }
}

void send_signal(dice *own) {
    int number = random_signal(own);
    CHECK(!(roll(own, 2) ? raise(number)
                         : pthread_sigqueue(pthread_self(), number, (union sigval){0})));
}

/* The kernel stacks their frames before any handler has run. */
void send_several(dice *own) {
    sigset_t all = everything();
    sigset_t before;
    CHECK(!sigprocmask(SIG_BLOCK, &all, &before));
    for (int left = 3; left; left--) {
        int number = random_signal(own);
        CHECK(!raise(number == SIGSYS ? SIGUSR2 : number));
    }
    CHECK(!sigprocmask(SIG_SETMASK, &before, NULL));
}

static void on_wake_up(int number, siginfo_t *info, void *context) {
    dice own = nested(&for_handlers);
    (void)number, (void)info, (void)context;
    say_signal_state();
    run_shallow_steps(&own);
}

void wait_under_mask(dice *own) {
    sigset_t all = everything();
    sigset_t during = all;
    sigset_t before;
    sigdelset(&during, SIGWINCH);
    sigdelset(&during, SIGSEGV);
    install(SIGWINCH, on_wake_up, roll(own, 2) ? SA_ONSTACK : 0, (sigset_t){0});
    CHECK(!sigprocmask(SIG_BLOCK, &all, &before) && !raise(SIGWINCH));
    int poller = epoll_create1(EPOLL_CLOEXEC);
    unsigned way = roll(own, 5);
    long result = way == 0   ? sigsuspend(&during)
                  : way == 1 ? ppoll(NULL, 0, NULL, &during)
                  : way == 2 ? pselect(0, NULL, NULL, NULL, NULL, &during)
                  : way == 3 ? epoll_pwait(poller, &(struct epoll_event){0}, 1, -1, &during)
                             : syscall(SYS_rt_sigsuspend, &during, 8);
    CHECK(result == -1 && errno == EINTR && !close(poller) &&
          !sigprocmask(SIG_SETMASK, &before, NULL));
}

void take_pending(dice *own) {
    sigset_t one;
    siginfo_t info;
    sigemptyset(&one);
    sigaddset(&one, random_signal(own));
    say("taken", (uint64_t)sigtimedwait(&one, &info, &(struct timespec){0}));
}

void change_signal_stack(dice *own) {
    static const int modes[] = {0, 0, AUTODISARM, SS_DISABLE};
    stack_t stack = {guarded_stack(LARGE_STACK_BYTES), modes[roll(own, COUNT_OF(modes))],
                     LARGE_STACK_BYTES - 64 * roll(own, 100)};
    bool is_set = roll(own, 2) ? !sigaltstack(&stack, NULL)
                               : !call_directly(SYS_sigaltstack, (long)&stack, 0, 0, 0);
    say("is set", is_set);
}

static __thread sigjmp_buf landing;

/* Lets in only that signal, with a handler on a stack of that size. Does nothing if the thread is
 * on a signal stack already. */
static void on_own_signal_stack(int number, void (*handler)(int, siginfo_t *, void *), size_t size,
                                void (*cause)(void)) {
    stack_t earlier;
    sigset_t only = everything();
    sigset_t before;
    struct sigaction old;
    sigdelset(&only, number);
    CHECK(!sigprocmask(SIG_SETMASK, &only, &before) && !sigaction(number, NULL, &old));
    if (!sigaltstack(&(stack_t){guarded_stack(size), 0, size}, &earlier)) {
        install(number, handler, SA_ONSTACK, everything());
        if (!sigsetjmp(landing, true))
            cause();
        CHECK(!sigaltstack(&earlier, NULL) && !sigaction(number, &old, NULL));
    }
    CHECK(!sigprocmask(SIG_SETMASK, &before, NULL));
}

static size_t small_signal_stack_bytes(void) {
    return (getauxval(AT_MINSIGSTKSZ) + 1024 + ROOM_FOR_SHIM + 63) / 64 * 64;
}

static void raise_own(void) {
    CHECK(!raise(SIGPWR));
}

static void on_small_stack(int number, siginfo_t *info, void *context) {
    dice own = nested(&for_handlers);
    (void)number, (void)info;
    say("is on it", holds(((ucontext_t *)context)->uc_stack, &own));
    run_shallow_steps(&own);
}

void use_small_signal_stack(dice *own) {
    (void)own;
    on_own_signal_stack(SIGPWR, on_small_stack, small_signal_stack_bytes(), raise_own);
}

static void jump_out(int number, siginfo_t *info, void *context) {
    on_small_stack(number, info, context);
    siglongjmp(landing, 1);
}

void jump_from_handler(dice *own) {
    (void)own;
    on_own_signal_stack(SIGPWR, jump_out, small_signal_stack_bytes(), raise_own);
}

static NOINLINE void descend(void) {
    volatile char frame[200];
    frame[0] = 0;
    if (opaque((void *)frame))
        descend();
    frame[1] = frame[0];
}

static void overflow_fibre(void) {
    enum { BYTES = 64 << 10 };
    ucontext_t fibre;
    CHECK(!getcontext(&fibre));
    fibre.uc_stack = (stack_t){guarded_stack(BYTES), 0, BYTES};
    makecontext(&fibre, descend, 0);
    setcontext(&fibre);
}

void recover_from_overflow(dice *own) {
    (void)own;
    on_own_signal_stack(SIGSEGV, jump_out, small_signal_stack_bytes(), overflow_fibre);
}
