#include "shim/checker/frozen_threads.h"

#include "common/base/files.h"
#include "shim/process/own/helper.h"
#include "support/pages.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/ptrace.h>
#include <sys/single_threaded.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

enum { STEP_START, STEP_MAY_TRACE, STEP_FROZEN, STEP_THAW, STEP_THAWED, STEP_DISMISSED };
enum { STACK_BYTES = 32 << 10 };
enum { PAUSES_BEFORE_RELEASE = 20000 }; /* two seconds or more */

static frozen_threads current; /* the helper may outlive any caller's frame */
static char *helper_stack;

static void pause_briefly(void) {
    syscall(SYS_nanosleep, &(struct timespec){.tv_nsec = 100000}, NULL);
}

static void wait_for(const frozen_threads *threads, int step) {
    while (threads->step < step)
        pause_briefly();
}

static bool has_ended(const frozen_threads *threads, pid_t tid) {
    char path[64];
    snprintf(path, sizeof path, "/proc/%d/task/%d/stat", threads->process, tid);
    text status = {0};
    const char *state =
        file_read(path, &status, SIZE_MAX) ? strrchr(text_string(&status), ')') : NULL;
    bool ended = !state || state[2] == 'Z' || state[2] == 'X';
    text_free(&status);
    return ended;
}

static bool may_be_cut_short(stopped_call call) {
    switch (call.result > 0 ? call.number : -1) {
    case SYS_recvfrom:
        return call.fourth & MSG_WAITALL && (size_t)call.result < call.third;
    case SYS_read: /* from /dev/urandom and its like, which stop between pages */
        return (size_t)call.result < call.third && (size_t)call.result % alloc_page_size() == 0;
    case SYS_write:
    case SYS_sendto:
        return (size_t)call.result < call.third;
    case SYS_recvmsg:
        return call.third & MSG_WAITALL;
    case SYS_writev:
    case SYS_sendmsg:
    case SYS_sendfile:
    case SYS_splice:
    case SYS_vmsplice:
    case SYS_pwritev2:
    case SYS_sendmmsg:
    case SYS_recvmmsg:
    case SYS_getrandom:
    case SYS_io_getevents:
    case SYS_io_uring_enter:
        return true;
    default:
        return false;
    }
}

/* The kernel resumes most calls after a stop. But epoll_wait, sigtimedwait, semop and calls on a
 * socket with a timeout fail with EINTR, and a transfer that has begun returns what it has done. */
static bool undo_disturbance(const frozen_thread *thread) {
    stopped_call call = stopped_system_call(&thread->registers);
    if (call.number >= 0 && call.number != SYS_close && call.result == -EINTR)
        return machine_repeat_system_call(thread->tid, &thread->registers);
    return !may_be_cut_short(call);
}

/* Returns whether the thread was running. */
static bool freeze(frozen_threads *threads, pid_t tid) {
    EACH (known, threads->each) {
        if (known->tid == tid)
            return false;
    }
    if (ptrace(PTRACE_SEIZE, tid, NULL, NULL) != 0) {
        int cause = errno;
        threads->error = has_ended(threads, tid) ? threads->error : cause;
        return false;
    }
    int status = 0;
    ptrace(PTRACE_INTERRUPT, tid, NULL, NULL);
    if (syscall(SYS_wait4, tid, &status, __WALL, NULL) != tid || !WIFSTOPPED(status))
        return true;
    frozen_thread thread = {.tid = tid, .pending_signal = status >> 16 ? 0 : WSTOPSIG(status)};
    machine_read_registers(tid, &thread.registers);
    thread.is_disturbed = !undo_disturbance(&thread);
    threads->any_disturbed |= thread.is_disturbed;
    ARRAY_ADD(threads->each, thread);
    threads->error = threads->each.failed ? ENOMEM : threads->error;
    return true;
}

static void freeze_if_other(void *any, int tid) {
    *(bool *)any |= tid != current.caller && freeze(&current, tid);
}

/* Returns whether any were still running, and so may have started others. */
static bool freeze_listed(frozen_threads *threads) {
    char path[64];
    bool any = false;
    snprintf(path, sizeof path, "/proc/%d/task", threads->process);
    if ((threads->are_unlisted = !folder_each_number(path, freeze_if_other, &any)))
        threads->error = errno;
    return any;
}

static void release(const frozen_threads *threads, bool disturbed) {
    EACH (thread, threads->each) {
        if (thread->is_disturbed == disturbed)
            ptrace(PTRACE_DETACH, thread->tid, NULL, (void *)(intptr_t)thread->pending_signal);
    }
}

/* The process may need one of these threads after all, for a lock or because an exec has failed.
 * From here on the helper's calls must not fail, since it shares its caller's errno. */
static void hold_disturbed(frozen_threads *threads) {
    for (int left = PAUSES_BEFORE_RELEASE; left && threads->step == STEP_THAWED; left--) {
        if (syscall(SYS_wait4, -1, NULL, __WALL | WNOHANG, NULL) != 0)
            return; /* one has died, so exit or exec is ending them all */
        pause_briefly();
    }
    release(threads, true);
}

static void trace(void *argument) {
    frozen_threads *threads = argument;
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    wait_for(threads, STEP_MAY_TRACE);
    while (freeze_listed(threads) && !threads->error) {
    }
    threads->step = STEP_FROZEN;
    wait_for(threads, STEP_THAW);
    release(threads, false);
    if (threads->any_disturbed) {
        threads->step = STEP_THAWED;
        hold_disturbed(threads);
    }
    syscall(SYS_exit, 0);
}

/* Other helpers may be started while this one lingers, so it leaves the stack that they share. */
static int start_tracing(void *argument) {
    call_on_stack(trace, argument, helper_stack + STACK_BYTES);
    return 0;
}

/* A seccomp filter may kill the helper at any time. */
static bool helper_reaches(frozen_threads *threads, int step) {
    while (threads->helper > 0 && threads->step < step) {
        if (syscall(SYS_wait4, threads->helper, NULL, __WALL | WNOHANG, NULL) != 0)
            threads->helper = 0;
        pause_briefly();
    }
    return threads->helper > 0;
}

static void dismiss_helper(frozen_threads *threads) {
    threads->step = STEP_DISMISSED;
    if (threads->process == getpid())
        helper_wait(threads->helper);
    ARRAY_FREE(threads->each);
    *threads = (frozen_threads){0};
}

const frozen_threads *threads_freeze(void) {
    frozen_threads *threads = &current;
    dismiss_helper(threads);
    threads->process = getpid();
    threads->caller = gettid();
    if (!other_threads_exist())
        return threads;
    helper_stack = helper_stack ? helper_stack : alloc_pages_map(STACK_BYTES);
    threads->helper = helper_stack ? helper_start(start_tracing, threads, CLONE_UNTRACED) : -1;
    if (threads->helper < 0) {
        threads->error = errno;
        return threads;
    }
    prctl(PR_SET_PTRACER, threads->helper);
    /* A process that has changed its user is closed to ptrace, until it says otherwise. */
    bool is_closed = prctl(PR_GET_DUMPABLE) != 1;
    if (is_closed)
        prctl(PR_SET_DUMPABLE, 1);
    threads->step = STEP_MAY_TRACE;
    if (!helper_reaches(threads, STEP_FROZEN))
        threads->error = EPERM;
    if (is_closed)
        prctl(PR_SET_DUMPABLE, 0);
    return threads;
}

void threads_thaw(void) {
    current.step = STEP_THAW;
    if (!current.any_disturbed || !helper_reaches(&current, STEP_THAWED))
        dismiss_helper(&current);
}

/* The folder has a link for each thread, besides its own two. */
bool other_threads_exist(void) {
    struct stat tasks;
    return !__libc_single_threaded && (stat("/proc/self/task", &tasks) != 0 || tasks.st_nlink != 3);
}
