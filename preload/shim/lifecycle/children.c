#include "shim/lifecycle/children.h"

#include "common/options/options.h"
#include "shim/blocking/patched_calls.h"
#include "shim/checker/last_checks.h"
#include "shim/hot/labels.h"
#include "shim/hot/state.h"
#include "shim/lifecycle/fork.h"
#include "shim/process/own/exclusive.h"
#include "shim/process/own/kernel_calls.h"
#include "shim/process/symbols/bindings.h"
#include "shim/process/symbols/syscall_hooks.h"
#include "shim/signals/masks.h"

#include <sched.h>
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
    return (pid_t)with_errno(result);
}

/* The first members of the kernel's clone_args. */
typedef struct clone_request {
    uint64_t flags, unused[4], stack;
} clone_request;

static pid_t (*libc_fork)(void);
static __typeof__(clone) *libc_clone;
static bool follows_bare_forks;

static void warn_of_child(UNUSED void *unused) {
    ledger_note(RECORD_WARNING,
                "a child that shares its parent's descriptors, or has thread-local storage of its "
                "own, is not checked for system calls or page faults",
                true);
}

/* What a child with a copy of this memory needs. Without `handlers` it gets nothing. */
typedef struct bare_fork {
    const fork_handlers *handlers;
    uint64_t flags;
} bare_fork;

static bare_fork begin(uint64_t flags) {
    if (!follows_bare_forks || flags & CLONE_VM)
        return (bare_fork){0};
    if (flags & (CLONE_FILES | CLONE_SETTLS)) {
        if (options.forbid[FORBID_SYSCALLS] || options.forbid[FORBID_FAULTS])
            own_work(warn_of_child, NULL);
        return (bare_fork){0};
    }
    bare_fork begun = {fork_handlers_for_bare_fork(), flags};
    begun.handlers->prepare();
    return begun;
}

static long end(bare_fork begun, long result) {
    const uint64_t clears_handlers = 1UL << 32;
    int saved = errno;
    if (begun.handlers && !result && begun.flags & clears_handlers)
        actions_review();
    if (begun.handlers)
        (result ? begun.handlers->parent : begun.handlers->child)();
    errno = saved;
    return result;
}

static bare_fork begin_by_number(const system_call *call) {
    const clone_request *request = (const clone_request *)call->arguments[0];
    if (call->number == SYS_clone3)
        return request && call->arguments[1] >= sizeof *request && !request->stack
                   ? begin(request->flags)
                   : (bare_fork){0};
    if (call->number == SYS_clone)
        return call->arguments[1] ? (bare_fork){0} : begin((unsigned)call->arguments[0]);
    return begin(0);
}

static long call_by_number(system_call *call) {
    bare_fork begun = begin_by_number(call);
    return end(begun, syscall_pass_on(call));
}

static pid_t fork_barely(void) {
    bare_fork begun = begin(0);
    return (pid_t)end(begun, libc_fork());
}

typedef struct child_work {
    bare_fork begun;
    int (*function)(void *argument);
    void *argument;
} child_work;

static int run_child(void *argument) {
    const child_work *work = argument; /* in the child's copy of its parent's stack */
    end(work->begun, 0);
    int status = work->function(work->argument);
    last_checks_end_if_last_thread(status);
    return status;
}

static int start_child(int (*function)(void *), void *stack, int flags, void *argument,
                       pid_t *in_parent, void *storage, pid_t *in_child) {
    patched_calls_meet_thread_pointer(flags & CLONE_SETTLS ? storage : NULL);
    child_work work = {function ? begin((unsigned)flags) : (bare_fork){0}, function, argument};
    if (work.begun.handlers)
        return (int)end(work.begun,
                        libc_clone(run_child, stack, flags, &work, in_parent, storage, in_child));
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
