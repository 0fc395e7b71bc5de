#include "shim/blocking/waits.h"

#include "common/options/options.h"
#include "shim/blocking/events.h"
#include "shim/process/symbols/any_function.h"
#include "shim/process/symbols/bindings.h"
#include "shim/process/symbols/syscall_hooks.h"

#include <sys/syscall.h>

/* clang-format off */
#define WAITS(X) \
    X(clock_nanosleep) X(nanosleep) X(usleep) X(sleep) X(thrd_sleep) X(pause) X(sched_yield) \
    X(poll) X(__poll_chk) X(ppoll) X(__ppoll_chk) X(select) X(pselect) X(epoll_wait) X(epoll_pwait) \
    X(read) X(__read_chk) X(write) X(ioctl) X(recv) X(recvfrom) X(recvmsg) X(mq_receive) \
    X(sigwait) X(sigwaitinfo) X(sigtimedwait) X(sigsuspend) X(sem_wait) X(sem_timedwait) X(sem_clockwait) \
    X(pthread_cond_wait) X(pthread_cond_timedwait) X(pthread_cond_clockwait) X(pthread_barrier_wait)
/* clang-format on */

/* A thread that has got its policy from outside learns of that here. */
static void look_at_policy(UNUSED void *unused) {
    hot_entries_of(pthread_self());
}

/* A signal handler may jump out of a wait, so what could take long holds signals off. */
static void before_wait(void) {
    if (!thread_is_marked() || this_thread.divert.inside)
        return;
    faults_catch_up();
    if (options.hot_realtime && !this_thread.fault_link)
        own_work(look_at_policy, NULL);
}

#define WRAP_WAIT(symbol) WRAP(symbol, before_wait(), )
WAITS(WRAP_WAIT)

static long call_by_number(system_call *call) {
    before_wait();
    return syscall_pass_on(call);
}

void waits_divert(void) {
    static const long numbers[] = {SYS_futex, SYS_clock_nanosleep, SYS_io_uring_enter, SYS_exit,
                                   SYS_exit_group};
    syscall_watch(numbers, COUNT_OF(numbers), call_by_number);
    const diversion waits[] = {WAITS(WRAPPER)};
    bindings_divert(object_of_libc(), waits, COUNT_OF(waits));
}
