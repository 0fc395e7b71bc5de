#include "shim/signals/libc_calls.h"

#include "shim/process/own/kernel_calls.h"
#include "shim/process/symbols/any_function.h"
#include "shim/process/symbols/bindings.h"
#include "shim/process/symbols/syscall_hooks.h"
#include "shim/signals/emulation.h"
#include "shim/signals/masks.h"
#include "shim/signals/traps.h"

#include <setjmp.h>

forced_call forced_call_begin(void) {
    if (!adopted.tid)
        return (forced_call){0};
    return (forced_call){true, thread_set_mark(&this_thread, MARK_FORCED, true),
                         adopted.blocks_sigsys};
}

/* A new process undoes its blocking of everything before it is armed again. */
void forced_call_end(forced_call begun) {
    if (!begun.is_forced)
        return;
    adopted.blocks_sigsys = begun.blocked_sigsys && adopted.tid;
    thread_set_mark(&this_thread, MARK_FORCED, begun.was_forced);
}

/* clang-format off */
#define FORCED_FUNCTIONS(X) \
    X(posix_spawn) X(posix_spawnp) X(pidfd_spawn) X(pidfd_spawnp) X(system) X(popen) X(wordexp) \
    X(fork) X(_Fork) X(daemon) X(forkpty) X(pthread_cancel) X(timer_create) X(mq_notify) \
    X(getaddrinfo_a) X(aio_read) X(aio_write) X(aio_fsync) X(lio_listio) \
    X(aio_read64) X(aio_write64) X(aio_fsync64) X(lio_listio64)
/* clang-format on */

#define WRAP_FORCED(symbol)                                                                        \
    WRAP(symbol, forced_call forced = forced_call_begin(), forced_call_end(forced))
FORCED_FUNCTIONS(WRAP_FORCED)
WRAP_FORCED(pthread_kill)

static void (*original_checked_jump)(jmp_buf target, int value);

/* A signal to oneself blocks nothing, and its handler may not come back. */
static word signal_thread(word thread, word number) {
    return (thread == (word)pthread_self() ? original_pthread_kill
                                           : wrap_pthread_kill)(thread, number, 0, 0, 0, 0);
}

/* A fortified longjmp asks the kernel whether it is leaving a signal stack. */
static void jump_checked(jmp_buf target, int value) {
    if (adopted.tid && is_on_signal_stack((uintptr_t)__builtin_frame_address(0)))
        siglongjmp(target, value);
    original_checked_jump(target, value);
}

static long call_by_number(system_call *call) {
    if (call->number == SYS_prctl)
        traps_note_prctl((int)call->arguments[0], call->arguments[1]);
    if (!syscall_needs_emulation(call->number, call->arguments) ||
        !syscall_wants_emulation(call->number, call->arguments))
        return syscall_pass_on(call);
    return with_errno(syscall_emulate(call->number, call->arguments));
}

void libc_calls_watch_actions(void) {
    syscall_watch(&(long){SYS_rt_sigaction}, 1, call_by_number);
}

void libc_calls_divert(void) {
    static const long numbers[] = {SYS_rt_sigprocmask, SYS_sigaltstack, SYS_execve, SYS_execveat,
                                   SYS_prctl};
    syscall_watch(numbers, COUNT_OF(numbers), call_by_number);
    const diversion diversions[] = {
        {"pthread_kill", signal_thread, (void **)&original_pthread_kill},
        {"__longjmp_chk", jump_checked, (void **)&original_checked_jump},
        FORCED_FUNCTIONS(WRAPPER)};
    bindings_divert(object_of_libc(), diversions, COUNT_OF(diversions));
}
