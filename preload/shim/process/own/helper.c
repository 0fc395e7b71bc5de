#include "shim/process/own/helper.h"

#include "common/run/ledger.h"

#include <errno.h>
#include <signal.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

enum { STACK_BYTES = 32 << 10, RESET_ON_FORK = 1 };

typedef struct scheduling {
    uint32_t size, policy;
    uint64_t flags, parameters[4];
} scheduling;

/* The kernel lets a SCHED_DEADLINE thread fork only if the child gives up that policy. */
static bool allow_fork(void) {
    scheduling own = {0};
    if (syscall(SYS_sched_getattr, 0, &own, sizeof own, 0) != 0 || own.policy != SCHED_DEADLINE)
        return false;
    own.flags |= RESET_ON_FORK;
    return syscall(SYS_sched_setattr, 0, &own, 0) == 0;
}

pid_t helper_start(int (*work)(void *argument), void *argument, int flags) {
    static _Alignas(16) char stacks[2][STACK_BYTES];
    bool from_helper = (uintptr_t)&flags - (uintptr_t)stacks[0] < STACK_BYTES;
    char *top = stacks[from_helper] + STACK_BYTES;
    pid_t helper = clone(work, top, CLONE_VM | flags, argument);
    if (helper < 0 && errno == EAGAIN && allow_fork())
        return clone(work, top, CLONE_VM | flags, argument);
    if (helper < 0 && errno == EINVAL && flags == CLONE_VFORK) /* qemu-user insists on the signal */
        return clone(work, top, CLONE_VM | flags | SIGCHLD, argument);
    return helper;
}

void helper_wait(pid_t helper) {
    while (helper > 0 && syscall(SYS_wait4, helper, NULL, __WALL, NULL) < 0 && errno == EINTR) {
    }
}

/* Some calls, such as unshare, refuse a process that still has a second thread. */
bool helper_run_thread(int (*work)(void *argument), void *argument) {
    enum { MOST_PAUSES = 100, PAUSE_NANOSECONDS = 20000 };
    pid_t helper =
        helper_start(work, argument, CLONE_THREAD | CLONE_SIGHAND | CLONE_VFORK | CLONE_UNTRACED);
    for (int left = MOST_PAUSES;
         helper > 0 && left && syscall(SYS_tgkill, getpid(), helper, 0) == 0; left--)
        syscall(SYS_nanosleep, &(struct timespec){0, PAUSE_NANOSECONDS}, NULL);
    return helper > 0;
}
