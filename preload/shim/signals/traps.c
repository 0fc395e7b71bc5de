#include "shim/signals/traps.h"

#include "shim/process/identity.h"
#include "shim/process/own/exclusive.h"
#include "shim/process/own/kernel_calls.h"
#include "shim/process/symbols/objects.h"
#include "shim/process/thread_list.h"
#include "shim/report/problem.h"
#include "shim/signals/emulation.h"
#include "shim/signals/masks.h"

#include <sys/prctl.h>
#include <unistd.h>

enum { CAUSE_SECCOMP = 1, CAUSE_DISPATCH = 2 };

static trap_check *check;
static atomic_bool traps_everything;
static THREAD_LOCAL bool is_given_up; /* the thread's calls can never be trapped again */

bool traps_are_in_use(void) {
    return check != NULL;
}

static void release(ucontext_t *context) {
    if (adopted.tid)
        syscalls_trap(NULL);
    masks_release_thread(context);
    thread_set_mark(&this_thread, MARK_TRAPPED, false);
}

static void give_up(ucontext_t *context, const char *cause) {
    if (cause)
        problem_report(false, "cannot check system calls: %s", cause);
    is_given_up = true;
    release(context);
}

static const char own_dispatch[] = "the program uses syscall user dispatch itself";

static bool sets_dispatch(int option, uintptr_t mode) {
    return option == PR_SET_SYSCALL_USER_DISPATCH && (mode != PR_SYS_DISPATCH_OFF || adopted.tid);
}

static void give_up_for_prctl(UNUSED void *unused) {
    give_up(NULL, own_dispatch);
}

void traps_note_prctl(int option, uintptr_t mode) {
    if (check && sets_dispatch(option, mode) && !process_is_borrowed())
        own_work(give_up_for_prctl, NULL);
}

/* Code that was not trapped has set a signal stack, or a handler that was not seen is returning. */
static void take_over_signal_stack(ucontext_t *context) {
    if (context->uc_stack.ss_sp == own_signal_stack().ss_sp)
        return;
    adopted.signal_stack = context->uc_stack;
    context->uc_stack = own_signal_stack();
}

static void before_return_from_handler(ucontext_t *restored) {
    take_over_signal_stack(restored);
    adopted.blocks_sigsys |= (*bits_of(&restored->uc_sigmask) & signal_bit(SIGSYS)) != 0;
    *bits_of(&restored->uc_sigmask) &= ~signal_bit(SIGSYS);
}

static void carry_out(const trapped_call *call, ucontext_t *context) {
    bool is_native = !call->is_foreign;
    if (is_native && call->number == SYS_rt_sigreturn)
        before_return_from_handler(syscall_context_restored(context));
    if (is_native && call->number == SYS_prctl &&
        sets_dispatch((int)call->arguments[0], call->arguments[1]))
        give_up(context, own_dispatch);
    else if (syscall_defeats_traps(call))
        give_up(context, thread_is_marked() ? "a hot thread has changed its signals or its thread "
                                              "pointer in a way that cannot be followed"
                                            : NULL);
    else if (is_native && syscall_needs_emulation(call->number, call->arguments))
        syscall_resume_emulated(call, context);
    else if (!syscall_resume(call, context))
        give_up(context, "they are made in too many places");
}

static void handle_trap(const caught_signal *caught) {
    int saved = errno;
    bool was_masked = own_thread_stacks.is_masked;
    own_thread_stacks.is_masked = true;
    thread_pause_traps();
    take_over_signal_stack(caught->context);
    trapped_call call = syscall_take(caught->info, caught->context);
    check(&call, caught->context);
    carry_out(&call, caught->context);
    thread_marks_settle();
    own_thread_stacks.is_masked = was_masked;
    errno = saved;
}

/* A seccomp filter has trapped a call. If the call is the shim's own, it fails with ENOSYS, since
 * the program's handler would take it for the program's. An allocator's calls count as the
 * program's. */
static bool handle_refusal(const caught_signal *caught) {
    ucontext_t *context = caught->context;
    if (adopted.tid && syscall_move_to_site(context))
        caught->info->si_call_addr = (void *)(registers_at_signal(context).address - 1);
    if (address_is_in_shim((uintptr_t)caught->info->si_call_addr) || own_thread_stacks.is_masked ||
        (this_thread.divert.inside && !this_thread.origin)) {
        trapped_call refused = syscall_take(caught->info, context);
        syscall_complete(&refused, context, -ENOSYS);
        return true;
    }
    if (action_has_handler(action_in_slot(caught->slot)))
        return false;
    /* The filter may allow no call to die by. This one is fatal with the signal blocked. */
    syscall_take(caught->info, context);
    *bits_of(&context->uc_sigmask) |= signal_bit(SIGSYS);
    return true;
}

/* Delays a SIGSYS that was sent while the program has it blocked, or while the shim is handling a
 * trap. Returns false if it can be delivered now. */
static bool hold_back(const caught_signal *caught) {
    if (!thread_is_adopted())
        return false;
    if (adopted.blocks_sigsys) {
        masks_hold_back(caught->info);
        return true;
    }
    if (!own_stack_holds(own_thread_stacks.for_signals, registers_at_signal(caught->context).stack))
        return false;
    signal_bits only = signal_bit(SIGSYS);
    kernel_set_mask(SIG_BLOCK, &only, NULL);
    signal_send_again(caught->info);
    *bits_of(&caught->context->uc_sigmask) |= only;
    return true;
}

static bool keep(const caught_signal *caught) {
    if (caught->info->si_code == CAUSE_DISPATCH && adopted.tid) {
        handle_trap(caught);
        return true;
    }
    return caught->info->si_code == CAUSE_SECCOMP ? handle_refusal(caught) : hold_back(caught);
}

/* Inline code may have installed handlers, on any thread that was not trapped. */
static void list_thread(UNUSED void *unused) {
    static bool has_reviewed;
    if (!has_reviewed || traps_everything)
        actions_review();
    has_reviewed = true;
    thread_list_add(pthread_self(), adopted.tid);
    if (traps_everything)
        thread_set_mark(&this_thread, MARK_TRAPPED, true);
}

int traps_arm_thread(void) {
    if (is_given_up)
        return EBUSY;
    thread_enrol();
    int error = masks_adopt_thread();
    if (!error && (error = syscalls_trap(&this_thread.may_be_hot)))
        masks_release_thread(NULL);
    if (!error)
        run_exclusively(list_thread, NULL);
    return error;
}

static void mark_armed_threads(UNUSED void *unused) {
    traps_everything = true;
    EACH_LISTED_THREAD(each) {
        if (OF_THREAD(adopted, each->handle)->tid)
            thread_set_mark(OF_THREAD(this_thread, each->handle), MARK_TRAPPED, true);
    }
}

void traps_trap_everything(void) {
    if (traps_everything)
        return;
    run_exclusively(mark_armed_threads, NULL);
    traps_arm_thread();
}

int traps_start(trap_check *chosen) {
    static const bool never = false;
    int error = syscalls_trap(&never);
    if (error)
        return error;
    syscalls_trap(NULL);
    check = chosen;
    signal_keep(SIGSYS, keep);
    return 0;
}

void traps_thread_begins(void) {
    if (traps_everything)
        traps_arm_thread();
}

void traps_thread_ends(void) {
    release(NULL);
}

void traps_after_fork(void) {
    if (adopted.tid)
        traps_arm_thread();
}
