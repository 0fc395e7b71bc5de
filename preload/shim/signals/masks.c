/* Compiled to use no vector register: see syscall_emulate. */
#include "shim/signals/masks.h"

#include "shim/process/mappings.h"
#include "shim/process/own/kernel_calls.h"

#define SYS_BIT signal_bit(SIGSYS)
#define AUTODISARM ((int)(1U << 31))

THREAD_LOCAL adopted_thread adopted;

static const stack_t no_stack = {.ss_flags = SS_DISABLE};

static long change_stack(const stack_t *given, stack_t *before) {
    return KERNEL_CALL(SYS_sigaltstack, (uintptr_t)given, (uintptr_t)before);
}

static pid_t own_tid(void) {
    return (pid_t)KERNEL_CALL(SYS_gettid, 0);
}

/* False in a vfork child, which shares this state but has a mask of its own. If a seccomp filter
 * refuses gettid, this is taken to be the thread itself. */
bool thread_is_adopted(void) {
    pid_t tid = adopted.tid ? own_tid() : 0;
    return tid && (tid < 0 || tid == adopted.tid);
}

void signal_send_again(const siginfo_t *info) {
    uintptr_t process = (uintptr_t)kernel_pid();
    if (KERNEL_CALL(SYS_rt_tgsigqueueinfo, process, (uintptr_t)own_tid(), (uintptr_t)info->si_signo,
                    (uintptr_t)info) != 0)
        KERNEL_CALL(SYS_tgkill, process, (uintptr_t)own_tid(), (uintptr_t)info->si_signo);
}

void masks_hold_back(const siginfo_t *info) {
    if (!adopted.held_back.si_signo)
        adopted.held_back = *info;
    thread_set_mark(&this_thread, MARK_HOLDING, true);
}

static void forget_held_back(void) {
    adopted.held_back.si_signo = 0;
    thread_set_mark(&this_thread, MARK_HOLDING, false);
}

__attribute__((noinline)) void masks_send_held_back(void) {
    siginfo_t info = adopted.held_back;
    forget_held_back();
    signal_send_again(&info);
}

void masks_give_back(void) {
    if (!adopted.blocks_sigsys)
        return;
    kernel_set_mask(SIG_BLOCK, &(signal_bits){SYS_BIT}, NULL);
    adopted.blocks_sigsys = false;
    if (adopted.held_back.si_signo && thread_is_adopted())
        masks_send_held_back();
}

void masks_take_back(void) {
    signal_bits blocked = 0;
    kernel_set_mask(SIG_BLOCK, NULL, &blocked);
    if (blocked & SYS_BIT) {
        adopted.blocks_sigsys = true;
        kernel_set_mask(SIG_UNBLOCK, &(signal_bits){SYS_BIT}, NULL);
    }
}

stack_t own_signal_stack(void) {
    return (stack_t){(void *)own_stack_bottom(own_thread_stacks.for_signals), 0,
                     SIGNAL_STACK_BYTES};
}

int masks_adopt_thread(void) {
    _Static_assert(SIGNAL_STACK_BYTES + sizeof(own_stack) <= OWN_STACK_BYTES, "it fits");
    if (!own_thread_stacks.for_signals) {
        if (!(own_thread_stacks.for_signals = own_stack_take()))
            return ENOMEM;
        stack_t own = own_signal_stack();
        long result = change_stack(&own, &adopted.signal_stack);
        if (result != 0) {
            own_stack_give_back(own_thread_stacks.for_signals);
            own_thread_stacks.for_signals = NULL;
            return (int)-result;
        }
    }
    pid_t tid = own_tid();
    if (tid != adopted.tid) /* a forked child has no pending signals */
        forget_held_back();
    adopted.tid = tid;
    masks_take_back();
    return 0;
}

/* With a `context`, the caller is a handler that is still on the shim's signal stack, so that stack
 * is not given back. */
void masks_release_thread(ucontext_t *context) {
    if (!adopted.tid)
        return;
    bool blocked = adopted.blocks_sigsys;
    masks_give_back();
    if (context) {
        context->uc_stack = adopted.signal_stack;
        *bits_of(&context->uc_sigmask) |= blocked ? SYS_BIT : 0;
    } else if (change_stack(&adopted.signal_stack, NULL) == 0) {
        own_stack_give_back(own_thread_stacks.for_signals);
    }
    own_thread_stacks.for_signals = NULL;
    adopted.tid = 0;
}

/* `blocks_sigsys` changes before the real mask does, because signals that the change lets in are
 * delivered as the system call returns. */
long mask_exchange(int how, const signal_bits *given, signal_bits *before) {
    bool blocked = adopted.blocks_sigsys;
    bool is_named = given && *bits_of(given) & SYS_BIT;
    if ((!blocked && !is_named) || !thread_is_adopted())
        return kernel_set_mask(how, given, before);
    signal_bits kept = given ? *bits_of(given) & ~(how == SIG_UNBLOCK ? 0 : SYS_BIT) : 0;
    if (given && (how == SIG_SETMASK || (is_named && (how == SIG_BLOCK || how == SIG_UNBLOCK))))
        adopted.blocks_sigsys = is_named && how != SIG_UNBLOCK;
    long result = kernel_set_mask(how, given ? &kept : NULL, before);
    if (result == 0 && before && blocked)
        *bits_of(before) |= SYS_BIT;
    return result;
}

bool is_on_signal_stack(uintptr_t stack_pointer) {
    const stack_t *stack = &adopted.signal_stack;
    return !(stack->ss_flags & AUTODISARM) &&
           stack_pointer - (uintptr_t)stack->ss_sp - 1 < stack->ss_size;
}

static long set_signal_stack(stack_t given, uintptr_t stack_pointer) {
    enum { KERNELS_LEAST_BYTES = 2048 };
    int mode = given.ss_flags & ~AUTODISARM;
    if (is_on_signal_stack(stack_pointer))
        return -EPERM;
    if (mode != 0 && mode != SS_DISABLE && mode != SS_ONSTACK)
        return -EINVAL;
    if (mode != SS_DISABLE && given.ss_size < KERNELS_LEAST_BYTES)
        return -ENOMEM;
    adopted.signal_stack.ss_size = 0; /* a signal that comes meanwhile must not use half of each */
    atomic_signal_fence(memory_order_seq_cst);
    adopted.signal_stack.ss_sp = mode == SS_DISABLE ? NULL : given.ss_sp;
    adopted.signal_stack.ss_flags = given.ss_flags;
    atomic_signal_fence(memory_order_seq_cst);
    adopted.signal_stack.ss_size = mode == SS_DISABLE ? 0 : given.ss_size;
    return 0;
}

long signal_stack_exchange(const stack_t *given, stack_t *before, uintptr_t stack_pointer) {
    if (!thread_is_adopted())
        return change_stack(given, before);
    if (given && !range_is_readable((uintptr_t)given, sizeof *given))
        return -EFAULT;
    stack_t old = adopted.signal_stack;
    old.ss_flags = (old.ss_flags & AUTODISARM) | (!old.ss_size                        ? SS_DISABLE
                                                  : is_on_signal_stack(stack_pointer) ? SS_ONSTACK
                                                                                      : 0);
    long result = given ? set_signal_stack(*given, stack_pointer) : 0;
    if (result == 0 && before && (result = change_stack(NULL, before)) == 0)
        *before = old;
    return result;
}

void context_show(ucontext_t *context) {
    *bits_of(&context->uc_sigmask) |= adopted.blocks_sigsys ? SYS_BIT : 0;
    context->uc_stack = adopted.signal_stack;
    if (adopted.signal_stack.ss_flags & AUTODISARM)
        adopted.signal_stack = no_stack;
}

void context_take(ucontext_t *context) {
    stack_t own = own_signal_stack();
    if (context->uc_stack.ss_sp != own.ss_sp)
        set_signal_stack(context->uc_stack, registers_at_signal(context).stack);
    context->uc_stack = own;
    adopted.blocks_sigsys = *bits_of(&context->uc_sigmask) & SYS_BIT;
    *bits_of(&context->uc_sigmask) &= ~SYS_BIT;
}
