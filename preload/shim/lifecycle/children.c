#include "shim/lifecycle/children.h"

#include "shim/checker/last_checks.h"
#include "shim/hot/labels.h"
#include "shim/hot/state.h"
#include "shim/process/bindings.h"
#include "shim/process/exclusive.h"
#include "shim/process/phase.h"
#include "shim/process/syscall_hooks.h"
#include "shim/signals/masks.h"

#include <sched.h>
#include <sys/single_threaded.h>
#include <sys/syscall.h>
#include <unistd.h>

/* What a child may leave half done, if it dies in the shim or calls exec in a scope. */
typedef union lent_state {
    vfork_state packed;
    struct {
        unsigned label_depth, allow_depth, assertion_depth;
        bool inside, finished, is_masked, blocks_sigsys;
    };
} lent_state;

_Static_assert(sizeof(lent_state) == sizeof(vfork_state), "it travels in two registers");

vfork_state vfork_begins(void) {
    faults_catch_up();
    return (lent_state){.label_depth = hot_thread.label_depth,
                        .allow_depth = hot_thread.allow_depth,
                        .assertion_depth = hot_thread.assertion_depth,
                        .inside = this_thread.divert.inside,
                        .finished = this_thread.finished,
                        .is_masked = own_thread_stacks.is_masked,
                        .blocks_sigsys = adopted.blocks_sigsys}
        .packed;
}

static void take_back(lent_state before) {
    if (!before.inside) {
        exclusive_after_vfork();
        own_work_abandon();
        this_thread.origin = NULL;
    }
    this_thread.divert.inside = before.inside;
    this_thread.finished = before.finished;
    own_thread_stacks.is_masked = before.is_masked;
    adopted.blocks_sigsys = before.blocks_sigsys;
    labels_close_down_to(before.label_depth);
    hot_thread.allow_depth = before.allow_depth;
    hot_thread.assertion_depth = before.assertion_depth;
    thread_marks_settle();
}

pid_t vfork_returns(vfork_state before, long result) {
    if (result == 0)
        masks_give_back();
    else
        take_back((lent_state){before});
    if (result < 0)
        errno = (int)-result;
    return result < 0 ? -1 : (pid_t)result;
}

/* The first members of the kernel's clone_args. */
typedef struct clone_request {
    uint64_t flags, unused[4], stack;
} clone_request;

typedef struct child_work {
    int (*function)(void *argument);
    void *argument;
} child_work;

static pid_t (*libc_fork)(void);
static __typeof__(clone) *libc_clone;
static bool follows_bare_forks;

/* Returns whether the child gets the handlers. */
static bool begin(uint64_t flags) {
    if (!follows_bare_forks || !__libc_single_threaded ||
        flags & (CLONE_VM | CLONE_FILES | CLONE_SETTLS))
        return false;
    own_fork_handlers.prepare();
    return true;
}

static long end(long result) {
    int saved = errno;
    (result ? own_fork_handlers.parent : own_fork_handlers.child)();
    errno = saved;
    return result;
}

static bool begin_by_number(const system_call *call) {
    const clone_request *request = (const clone_request *)call->arguments[0];
    if (call->number == SYS_clone3)
        return request && call->arguments[1] >= sizeof *request && !request->stack &&
               begin(request->flags);
    return call->number == SYS_clone ? !call->arguments[1] && begin(call->arguments[0]) : begin(0);
}

static long call_by_number(system_call *call) {
    return begin_by_number(call) ? end(syscall_pass_on(call)) : syscall_pass_on(call);
}

static pid_t fork_barely(void) {
    return begin(0) ? (pid_t)end(libc_fork()) : libc_fork();
}

static int run_child(void *argument) {
    const child_work *work = argument; /* in the child's copy of its parent's stack */
    end(0);
    int status = work->function(work->argument);
    last_checks_end_if_last_thread(status);
    return status;
}

static int start_child(int (*function)(void *), void *stack, int flags, void *argument,
                       pid_t *in_parent, void *storage, pid_t *in_child) {
    if (function && begin((unsigned)flags))
        return (int)end(libc_clone(run_child, stack, flags, &(child_work){function, argument},
                                   in_parent, storage, in_child));
    lent_state before = {vfork_begins()};
    int result = libc_clone(function, stack, flags, argument, in_parent, storage, in_child);
    if (flags & CLONE_VFORK)
        take_back(before);
    return result;
}

void children_follow(bool bare_forks) {
    static const long numbers[] = {
#ifdef SYS_fork
        SYS_fork,
#endif
        SYS_clone, SYS_clone3};
    static void *libc_vfork;
    const diversion forks[] = {{"vfork", watched_vfork, &libc_vfork},
                               {"_Fork", fork_barely, (void **)&libc_fork},
                               {"clone", start_child, (void **)&libc_clone}};
    follows_bare_forks = bare_forks;
    if (bare_forks)
        syscall_watch(numbers, COUNT_OF(numbers), call_by_number);
    bindings_divert(object_of_libc(), forks, COUNT_OF(forks));
}
