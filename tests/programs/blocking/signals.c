/* Things that trapping system calls could break. usage: signals NAME. Each checks itself, so it
 * also passes without the shim. */
#include "blocking/filter.h"
#include "cases.h"

#include <alloc_shim/hot_path.h>
#include <dlfcn.h>
#include <errno.h>
#include <execinfo.h>
#include <linux/aio_abi.h>
#include <linux/io_uring.h>
#include <poll.h>
#include <pthread.h>
#include <semaphore.h>
#include <setjmp.h>
#include <signal.h>
#include <spawn.h>
#include <stdatomic.h>
#include <stdint.h>
#include <sys/ioctl.h>
#include <sys/select.h>
#include <sys/signalfd.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <ucontext.h>

static sigset_t all;
static atomic_int calls;
static sem_t done;

/* If the shim found these in the code, it would trap the threads off their hot paths too. */
static volatile long change_mask = SYS_rt_sigprocmask, change_action = SYS_rt_sigaction;

static long raw(long number, long a, long b, long c, long d) {
#if defined(__x86_64__)
    register long fourth __asm__("r10") = d;
    __asm__ volatile("syscall"
                     : "+a"(number)
                     : "D"(a), "S"(b), "d"(c), "r"(fourth)
                     : "rcx", "r11", "memory");
    return number;
#else
    register long x8 __asm__("x8") = number;
    register long x0 __asm__("x0") = a;
    register long x1 __asm__("x1") = b;
    register long x2 __asm__("x2") = c;
    register long x3 __asm__("x3") = d;
    __asm__ volatile("svc 0" : "+r"(x0) : "r"(x8), "r"(x1), "r"(x2), "r"(x3) : "memory");
    return x0;
#endif
}

/* Every case does this at least once, and its script expects the finding. */
static void hot(void) {
    ALLOC_SHIM_HOT_SCOPE("hot");
    CHECK(getppid() > 0);
}

static bool is_blocked(int number) {
    sigset_t now;
    CHECK(pthread_sigmask(SIG_BLOCK, NULL, &now) == 0);
    return sigismember(&now, number);
}

static void on_thread(void *(*work)(void *), const pthread_attr_t *attributes) {
    pthread_t thread;
    CHECK(!pthread_create(&thread, attributes, work, NULL) && !pthread_join(thread, NULL));
}

static void handle(int number, void (*handler)(int), int flags) {
    CHECK(!sigaction(number,
                     &(struct sigaction){.sa_handler = handler, .sa_mask = all, .sa_flags = flags},
                     NULL));
}

static void hot_handler(int number) {
    (void)number;
    hot();
    calls++;
}

static void *hot_and_blocked(void *unused) {
    hot();
    CHECK(is_blocked(SIGSYS) && is_blocked(SIGSTKFLT) && is_blocked(SIGINT));
    return unused;
}

static void blocked(void) {
    sigset_t before;
    CHECK(!sigprocmask(SIG_SETMASK, &all, &before) && !sigismember(&before, SIGSYS));
    hot_and_blocked(NULL);
    CHECK(!sigprocmask(SIG_SETMASK, &before, NULL) && !is_blocked(SIGSYS));
    ALLOC_SHIM_HOT_SCOPE("blocking");
    CHECK(!pthread_sigmask(SIG_BLOCK, &all, NULL));
    hot_and_blocked(NULL);
    CHECK(pthread_sigmask(77, &all, NULL) == EINVAL);
}

static void inherited(void) {
    pthread_attr_t attributes;
    CHECK(!pthread_attr_init(&attributes) && !pthread_attr_setsigmask_np(&attributes, &all));
    on_thread(hot_and_blocked, &attributes);
    pthread_sigmask(SIG_BLOCK, &all, NULL);
    on_thread(hot_and_blocked, NULL);
    hot_and_blocked(NULL);
}

static void blocked_directly(void) {
    uint64_t mask = ~(3UL << 31); /* all but the C library's own */
    CHECK(!raw(change_mask, SIG_SETMASK, (long)&mask, 0, 8));
    hot_and_blocked(NULL);
    CHECK(!sigprocmask(SIG_UNBLOCK, &all, NULL) &&
          !syscall(change_mask, SIG_BLOCK, &mask, NULL, 8));
    hot_and_blocked(NULL);
    CHECK(!sigprocmask(SIG_UNBLOCK, &all, NULL));
    ALLOC_SHIM_HOT_SCOPE("blocking");
    CHECK(!raw(change_mask, SIG_BLOCK, (long)&mask, (long)&mask, 8) && !mask);
    hot_and_blocked(NULL);
    CHECK(syscall(change_mask, SIG_BLOCK, 8, NULL, 8) == -1 && errno == EFAULT);
    CHECK(syscall(change_mask, SIG_BLOCK, NULL, 8, 8) == -1 && errno == EFAULT);
}

/* Both are done before the first entry, unseen. */
static void installed_directly(void) {
    struct sigaction seen;
    uint64_t action[4] = {0};
    handle(SIGUSR1, hot_handler, 0);
    CHECK(!raw(change_action, SIGUSR1, 0, (long)action, 8));
    action[3] = ~0UL;
    CHECK(!raw(change_action, SIGUSR1, (long)action, 0, 8) &&
          !raw(change_action, SIGSYS, (long)action, 0, 8));
    CHECK(!raw(change_mask, SIG_BLOCK, (long)&all, 0, 8) && system("exit 0") == 0);
    CHECK(!sigprocmask(SIG_UNBLOCK, &all, NULL));
    hot();
    CHECK(!raise(SIGUSR1) && !raise(SIGSYS) && calls == 2);
    CHECK(!sigaction(SIGSYS, NULL, &seen) && seen.sa_handler == hot_handler);
}

static void handlers(void) {
    struct sigaction seen;
    handle(SIGUSR1, hot_handler, 0);
    CHECK(!sigaction(SIGUSR1, NULL, &seen) && sigismember(&seen.sa_mask, SIGSYS));
    CHECK(!raise(SIGUSR1) && calls == 1);
    static char stack[16 << 10];
    CHECK(!sigaltstack(&(stack_t){stack, 0, sizeof stack}, NULL));
    handle(SIGUSR2, hot_handler, SA_ONSTACK);
    ALLOC_SHIM_HOT_SCOPE("raising");
    CHECK(!raise(SIGUSR1) && !raise(SIGUSR2) && calls == 3);
}

static void wait_for_signals(void) {
    sigset_t others = all;
    sigdelset(&others, SIGUSR1);
    calls = 0;
    CHECK(!raise(SIGUSR1) && sigsuspend(&others) == -1 && errno == EINTR);
    CHECK(!raise(SIGUSR1) && ppoll(NULL, 0, NULL, &others) == -1 && errno == EINTR);
    CHECK(!raise(SIGUSR1) && pselect(0, NULL, NULL, NULL, NULL, &others) == -1 && errno == EINTR);
    CHECK(!raise(SIGUSR1) && syscall(SYS_rt_sigsuspend, &others, 8) == -1 && errno == EINTR);
    CHECK(!raise(SIGUSR1) &&
          syscall(SYS_pselect6, 0, 0, 0, 0, 0, (long[]){(long)&others, 8}) == -1);
    CHECK(calls == 5 && is_blocked(SIGUSR1));
}

static void waits(void) {
    handle(SIGUSR1, hot_handler, 0);
    sigprocmask(SIG_BLOCK, &all, NULL);
    wait_for_signals();
    ALLOC_SHIM_HOT_SCOPE("waiting");
    wait_for_signals();
}

static void own_handler(void) {
    struct sigaction seen;
    CHECK(!sigaction(SIGSYS, NULL, &seen) && seen.sa_handler == SIG_DFL);
    handle(SIGSYS, hot_handler, 0);
    hot();
    CHECK(calls == 0 && !raise(SIGSYS) && calls == 1);
    CHECK(!sigprocmask(SIG_BLOCK, &all, NULL) && !raise(SIGSYS) && calls == 1);
    CHECK(!sigprocmask(SIG_UNBLOCK, &all, NULL) && calls == 2);
    CHECK(signal(SIGSYS, SIG_IGN) == hot_handler && !raise(SIGSYS));
    hot();
    uint64_t action[4] = {(uintptr_t)SIG_DFL};
    CHECK(!syscall(change_action, SIGSYS, action, action, 8) && action[0] == (uintptr_t)SIG_IGN);
    hot();
}

static void pending(void) {
    sigset_t seen;
    siginfo_t info;
    int number = 0;
    CHECK(!sigprocmask(SIG_BLOCK, &all, NULL));
    hot();
    CHECK(!raise(SIGSYS) && !sigpending(&seen) && sigismember(&seen, SIGSYS));
    CHECK(!sigwait(&all, &number) && number == SIGSYS);
    CHECK(!sigpending(&seen) && !sigismember(&seen, SIGSYS));
    CHECK(!kill(getpid(), SIGSYS) && sigwaitinfo(&all, &info) == SIGSYS && info.si_pid == getpid());
    CHECK(!raise(SIGSYS) && sigtimedwait(&all, NULL, &(struct timespec){0}) == SIGSYS);
    CHECK(!sigprocmask(SIG_UNBLOCK, &all, NULL));
}

static void block_all(int number) {
    (void)number;
    sigprocmask(SIG_BLOCK, &all, NULL);
}

/* The kernel and the C library put the mask back without a call that the shim could divert. */
static void restored(void) {
    sigjmp_buf before;
    handle(SIGSYS, hot_handler, 0);
    CHECK(signal(SIGUSR1, block_all) != SIG_ERR && !raise(SIGUSR1) && !is_blocked(SIGSYS));
    if (!sigsetjmp(before, true)) {
        block_all(0);
        siglongjmp(before, 1);
    }
    CHECK(!raise(SIGSYS) && calls == 1);
}

static void own_dispatch(void) {
    static char selector;
    handle(SIGSYS, hot_handler, 0);
    CHECK(!prctl(PR_SET_SYSCALL_USER_DISPATCH, PR_SYS_DISPATCH_ON, 0, 0, &selector));
    hot();
}

static void dies(void) {
    hot();
    raise(SIGSYS);
}

static void emulate(int number, siginfo_t *info, void *context) {
    static void *site;
    CHECK(number == SIGSYS && info->si_syscall == SYS_getpgid &&
          (!site || site == info->si_call_addr));
    site = info->si_call_addr;
#if defined(__x86_64__)
    ((ucontext_t *)context)->uc_mcontext.gregs[REG_RAX] = 4242;
#else
    ((ucontext_t *)context)->uc_mcontext.regs[0] = 4242;
#endif
    hot();
}

static void seccomp(void) {
    CHECK(!sigaction(SIGSYS, &(struct sigaction){.sa_sigaction = emulate, .sa_flags = SA_SIGINFO},
                     NULL));
    filter(SYS_getpgid, SECCOMP_RET_TRAP);
    filter(SYS_getsid, SECCOMP_RET_ERRNO | ENOTTY);
    CHECK(getpgid(0) == 4242);
    ALLOC_SHIM_HOT_SCOPE("filtered");
    CHECK(getpgid(0) == 4242 && getsid(0) == -1 && errno == ENOTTY);
}

static void count_signal(int number) {
    (void)number;
    calls++;
}

/* A report makes this call too. */
static void seccomp_counted(void) {
    handle(SIGSYS, count_signal, 0);
    filter(SYS_gettid, SECCOMP_RET_TRAP);
    ALLOC_SHIM_HOT_SCOPE("filtered");
    hot();
    gettid();
    CHECK(calls == 1);
}

/* Traps all that the shim would need to look at handlers, to pass a signal on, or to die of it. */
static void confine(void) {
    filter(SYS_getsid, SECCOMP_RET_TRAP);
    filter(SYS_rt_sigaction, SECCOMP_RET_TRAP);
    filter(SYS_rt_sigprocmask, SECCOMP_RET_TRAP);
    hot();
    getsid(0);
}

static void confined(void) {
    handle(SIGSYS, count_signal, 0);
    confine();
    CHECK(calls == 1);
}

static void count_call(void *unused) {
    (void)unused;
    hot();
    calls++;
}

static atomic_int waiter;

static void *wait_for_ever(void *pipe_end) {
    char byte = 0;
    pthread_cleanup_push(count_call, NULL);
    alloc_shim_hot_begin("cancelled");
    waiter = gettid();
    CHECK(pipe_end ? read(*(int *)pipe_end, &byte, 1) < 0 : sem_wait(&done));
    pthread_cleanup_pop(false);
    return NULL;
}

static void until_asleep(void) {
    for (char state = 0; state != 'S'; sched_yield()) {
        char path[64];
        snprintf(path, sizeof path, "/proc/self/task/%d/stat", waiter);
        FILE *status = fopen(path, "r");
        if (status)
            CHECK(fscanf(status, "%*d %*s %c", &state) == 1 && !fclose(status));
    }
}

static void cancelled(void) {
    int ends[2];
    CHECK(!pipe(ends));
    for (int round = 0; round < 40; round++) {
        pthread_t thread;
        void *result = NULL;
        waiter = 0;
        CHECK(!pthread_create(&thread, NULL, wait_for_ever, round % 2 ? ends : NULL));
        if (round % 4 < 2)
            until_asleep();
        CHECK(!pthread_cancel(thread) && !pthread_join(thread, &result));
        CHECK(result == PTHREAD_CANCELED && calls == round + 1);
    }
}

static void check_mask_and_count(void *unused) {
    CHECK(!is_blocked(SIGINT));
    count_call(unused);
}

static int listener;

/* The report of the read asks which file that is, and the filter keeps it waiting there. */
static void *read_for_ever(void *pipe_end) {
    char byte = 0;
    pid_t own = gettid();
#ifdef SYS_readlink
    listener = filter(SYS_readlink, SECCOMP_RET_USER_NOTIF);
#else
    listener = -1;
#endif
    pthread_cleanup_push(check_mask_and_count, NULL);
    alloc_shim_hot_begin("cancelled");
    waiter = own;
    CHECK(read(*(int *)pipe_end, &byte, 1) < 0);
    pthread_cleanup_pop(false);
    return NULL;
}

static void let_call_go_on(void) {
    struct seccomp_notif call = {0};
    struct pollfd ready = {listener, POLLIN, 0};
    if (poll(&ready, 1, 1) == 1 && (ready.revents & POLLIN) &&
        !ioctl(listener, SECCOMP_IOCTL_NOTIF_RECV, &call))
        ioctl(
            listener, SECCOMP_IOCTL_NOTIF_SEND,
            &(struct seccomp_notif_resp){.id = call.id, .flags = SECCOMP_USER_NOTIF_FLAG_CONTINUE});
}

static void cancelled_in_report(void) {
    int ends[2];
    pthread_t thread;
    void *result = NULL;
    CHECK(!pipe(ends) && !pthread_create(&thread, NULL, read_for_ever, ends));
    until_asleep();
    CHECK(!pthread_cancel(thread));
    while (pthread_tryjoin_np(thread, &result))
        let_call_go_on();
    CHECK(result == PTHREAD_CANCELED && calls == 1);
}

static void expect_status(pid_t child, int wanted) {
    int status = 0;
    CHECK(child > 0 && waitpid(child, &status, 0) == child && WIFEXITED(status) &&
          WEXITSTATUS(status) == wanted);
}

static void children(void) {
    ALLOC_SHIM_HOT_SCOPE("starting");
    char *command[] = {"sh", "-c", "exit 3", NULL};
    pid_t child = fork();
    if (!child) {
        hot();
        execvp("sh", command);
    }
    expect_status(child, 3);
    if (!(child = vfork()))
        _exit(4);
    expect_status(child, 4);
    CHECK(!posix_spawnp(&child, "sh", NULL, NULL, command, environ));
    expect_status(child, 3);
    CHECK(system("exit 5") == 5 << 8 && !is_blocked(SIGSYS) && !is_blocked(SIGCHLD));
}

static void on_timer(union sigval unused) {
    (void)unused;
    hot();
    sem_post(&done);
}

static void library_thread(void) {
    timer_t timer;
    CHECK(!timer_create(
        CLOCK_MONOTONIC,
        &(struct sigevent){.sigev_notify = SIGEV_THREAD, .sigev_notify_function = on_timer},
        &timer));
    CHECK(!timer_settime(timer, 0, &(struct itimerspec){.it_value.tv_nsec = 1}, NULL) &&
          !sem_wait(&done));
}

static sigjmp_buf target;

static void jump(int number) {
    siglongjmp(target, number);
}

static void jumps(void) {
    static char stack[16 << 10];
    ucontext_t home;
    ucontext_t away;
    handle(SIGUSR1, jump, 0);
    sigblock(1 << (SIGSYS - 1)); /* NOLINT(clang-diagnostic-deprecated-declarations) */
    alloc_shim_hot_begin("saving");
    if (!sigsetjmp(target, true)) {
        alloc_shim_hot_end();
        raise(SIGUSR1);
    }
    hot();
    CHECK(!getcontext(&away));
    away.uc_stack = (stack_t){stack, 0, sizeof stack};
    away.uc_link = &home;
    away.uc_sigmask = all;
    makecontext(&away, hot, 0);
    CHECK(!swapcontext(&home, &away));
}

static void *spin_threads(void *unused) {
    for (int round = 0; round < 4; round++)
        on_thread(hot_and_blocked, NULL);
    sem_wait(&done);
    return unused;
}

/* pthread_create blocks every signal for a moment, and then the thread is made hot. */
static void named_meanwhile(void) {
    sigprocmask(SIG_BLOCK, &all, NULL);
    for (int round = 0; round < 100; round++) {
        pthread_t thread;
        CHECK(!pthread_create(&thread, NULL, spin_threads, NULL));
        usleep((unsigned)round);
        CHECK(!pthread_setname_np(thread, "worker") && !sem_post(&done) &&
              !pthread_join(thread, NULL));
    }
}

static void walk(int number) {
    void *frames[32];
    (void)number;
    calls = backtrace(frames, 32);
}

static void *interrupt(void *thread) {
    until_asleep();
    pthread_kill(*(pthread_t *)thread, SIGUSR1);
    return NULL;
}

static NOINLINE int frames_in_pause(void) {
    pthread_t thread;
    pthread_t own = pthread_self();
    walk(0); /* loads the unwinder */
    waiter = 0;
    CHECK(!pthread_create(&thread, NULL, interrupt, &own));
    alloc_shim_allow_begin(); /* so that it sleeps nowhere else */
    waiter = gettid();
    CHECK(pause() == -1 && errno == EINTR && !pthread_join(thread, NULL));
    alloc_shim_allow_end();
    return calls;
}

/* A profiler's walk gets past the place where a trapped call is made. */
static void profiled(void) {
    handle(SIGUSR1, walk, 0);
    int plain = frames_in_pause();
    ALLOC_SHIM_HOT_SCOPE("profiled");
    CHECK(frames_in_pause() >= plain);
    hot();
}

static void registers(void) {
    hot();
#if defined(__x86_64__)
    ALLOC_SHIM_HOT_SCOPE("registers");
    long result = SYS_getpid;
    long first = 1;
    double vector = 0.25;
    errno = EDOM;
    __asm__ volatile("movq $77, -128(%%rsp); syscall; add -128(%%rsp), %1"
                     : "+a"(result), "+D"(first), "+x"(vector)
                     :
                     : "rcx", "r11", "memory");
    CHECK(result == getpid() && first == 78 && vector == 0.25 && errno == EDOM);
#else
    ALLOC_SHIM_HOT_SCOPE("registers");
    long sum = 0;
    double vector = 0.25;
    errno = EDOM;
    __asm__ volatile("mov x16, 1; mov x17, 2; mov x30, 4; mov x1, 8; cmp x1, 8; mov x8, %2; svc 0;"
                     "add %0, x16, x17; add %0, %0, x30; add %0, %0, x1; cinc %0, %0, eq"
                     : "=r"(sum), "+w"(vector)
                     : "i"(SYS_getpid)
                     : "x0", "x1", "x8", "x16", "x17", "x30", "cc", "memory");
    CHECK(sum == 16 && vector == 0.25 && errno == EDOM);
#endif
}

/* The C library installs this handler by itself, with a full mask. */
static void sampled(void) {
    static unsigned short counts[16];
    hot();
    CHECK(!profil(counts, sizeof counts, 0, 1));
    ALLOC_SHIM_HOT_SCOPE("sampled");
    CHECK(!raise(SIGPROF) && !profil(opaque(NULL), 0, 0, 0));
}

/* These take their masks in ways of their own. Each may be missing, or refused. */
static void rare_waits(void) {
    sigset_t others = all;
    aio_context_t queue = 0;
    struct io_event event;
    long ring = syscall(SYS_io_uring_setup, 1, &(struct io_uring_params){0});
    struct io_uring_getevents_arg extended = {.sigmask = (uintptr_t)&others, .sigmask_sz = 8};
    sigdelset(&others, SIGUSR1);
    handle(SIGUSR1, hot_handler, 0);
    sigprocmask(SIG_BLOCK, &all, NULL);
    hot();
    if (!syscall(SYS_io_setup, 1, &queue))
        CHECK(!raise(SIGUSR1) && syscall(SYS_io_pgetevents, queue, 1, 1, &event, NULL,
                                         (long[]){(long)&others, 8}) < 0);
    if (ring >= 0) {
        CHECK(!raise(SIGUSR1) &&
              syscall(SYS_io_uring_enter, ring, 0, 1, IORING_ENTER_GETEVENTS, &others, 8) < 0);
        CHECK(!raise(SIGUSR1) &&
              syscall(SYS_io_uring_enter, ring, 0, 1, IORING_ENTER_GETEVENTS | IORING_ENTER_EXT_ARG,
                      &extended, sizeof extended) < 0);
    }
    CHECK(calls == (queue != 0) + 2 * (ring >= 0));
}

static void block_on_return(int number, siginfo_t *info, void *context) {
    (void)number, (void)info;
    ((ucontext_t *)context)->uc_sigmask.__val[0] = ~0UL;
}

static void returns_blocked(void) {
    hot();
    CHECK(!sigaction(SIGUSR1,
                     &(struct sigaction){.sa_sigaction = block_on_return, .sa_flags = SA_SIGINFO},
                     NULL));
    CHECK(!raise(SIGUSR1));
    hot_and_blocked(NULL);
}

static void second_libc(void) {
    hot();
    void *other = dlmopen(LM_ID_NEWLM, "libc.so.6", RTLD_NOW);
    CHECK(other &&
          !((__typeof__(sigprocmask) *)dlsym(other, "sigprocmask"))(SIG_BLOCK, &all, NULL));
    hot_and_blocked(NULL);
}

static void pending_elsewhere(void) {
    struct signalfd_siginfo info;
    sigset_t others = all;
    sigdelset(&others, SIGSYS);
    handle(SIGSYS, hot_handler, 0);
    CHECK(!sigprocmask(SIG_BLOCK, &all, NULL));
    hot();
    CHECK(!raise(SIGSYS) && read(signalfd(-1, &all, 0), &info, sizeof info) > 0 &&
          info.ssi_signo == SIGSYS);
    CHECK(!raise(SIGSYS) && calls == 0 && sigsuspend(&others) < 0 && calls == 1);
}

static void ignored_for_child(void) {
    hot();
    int status = 0;
    CHECK(signal(SIGSYS, SIG_IGN) != SIG_ERR);
    if (fork() == 0)
        _exit(execl("/bin/sh", "sh", "-c", "kill -SYS $$", NULL));
    CHECK(wait(&status) > 0 && WIFEXITED(status));
}

int main(int count, char **arguments) {
    CHECK(count >= 2 && !sigfillset(&all) && !sem_init(&done, 0, 0));
    return RUN_CASE(arguments, CASE(blocked), CASE(inherited), CASE(blocked_directly),
                    CASE(installed_directly), CASE(own_dispatch), CASE(handlers), CASE(waits),
                    CASE(own_handler), CASE(dies), CASE(seccomp), CASE(cancelled),
                    CASE(cancelled_in_report), CASE(pending), CASE(restored), CASE(seccomp_counted),
                    CASE(confine), CASE(confined), CASE(children), CASE(library_thread),
                    CASE(jumps), CASE(named_meanwhile), CASE(profiled), CASE(registers),
                    CASE(sampled), CASE(rare_waits), CASE(returns_blocked), CASE(second_libc),
                    CASE(pending_elsewhere), CASE(ignored_for_child));
}
