#include "shim/signals/delivery.h"

#include "machine/syscalls.h"
#include "shim/process/own/kernel_calls.h"
#include "shim/signals/masks.h"
#include "shim/stack/unwind.h"

enum { FIRST_OF_LIBC = 32, LAST_OF_LIBC = 33 };

static THREAD_LOCAL bool is_in_libc_handler;

bool thread_is_in_libc_handler(void) {
    return is_in_libc_handler;
}

/* A fault comes again when the handler returns, with its true details. */
static void die_of(int number, const siginfo_t *info) {
    KERNEL_CALL(SYS_rt_sigaction, (uintptr_t)number, (uintptr_t) & (kernel_action){0}, 0,
                sizeof(signal_bits));
    bool is_fault = number == SIGSEGV || number == SIGBUS || number == SIGILL || number == SIGFPE;
    if (!is_fault || info->si_code <= 0 || info->si_code == SI_KERNEL)
        signal_send_again(info);
}

/* Returns whether the signal goes on to a handler of the program's. */
static __attribute__((noinline)) bool ask_keeper(const caught_signal *caught) {
    if (signal_keeper_of(caught->number)(caught))
        return false;
    kernel_action action = *action_in_slot(caught->slot);
    if (!action_has_handler(&action)) {
        /* What the kernel itself raises cannot be ignored. */
        if (action.handler == SIG_DFL || caught->info->si_code > 0)
            die_of(caught->number, caught->info);
        return false;
    }
    if (action.flags & (unsigned)SA_RESETHAND) {
        action.handler = SIG_DFL;
        action_exchange(caught->number, &action, NULL);
    }
    return true;
}

static bool is_on_own_signal_stack(const void *address) {
    return own_stack_holds(own_thread_stacks.for_signals, (uintptr_t)address);
}

static bool is_own_context(const ucontext_t *context) {
    return adopted.tid && context->uc_stack.ss_sp == own_signal_stack().ss_sp;
}

/* The kernel stacks frames before any handler has run, and the first disarms the signal stack. */
static void show_in_order(ucontext_t *context) {
    if (!context || !is_own_context(context))
        return;
    show_in_order(signal_entry_interrupted(context));
    context_show(context);
}

/* Moves a frame off the shim's signal stack, and first any that it has interrupted there. Returns
 * null if the program's signal stack has no room for it. */
static ucontext_t *move_frame(ucontext_t *context, bool wants_signal_stack) {
    ucontext_t *earlier = signal_entry_interrupted(context);
    if (earlier && is_on_own_signal_stack(earlier)) {
        if (!(earlier = move_frame(earlier, true)))
            return NULL;
        signal_entry_follow(context, earlier);
    }
    show_in_order(earlier);
    const stack_t *stack = &adopted.signal_stack;
    uintptr_t top = program_stack_pointer(registers_at_signal(context).stack);
    bool is_on_it = is_on_signal_stack(top);
    bool changes = wants_signal_stack && stack->ss_size && !is_on_it;
    top = changes ? (uintptr_t)stack->ss_sp + stack->ss_size : top - RED_ZONE;
    ucontext_t *copy =
        signal_frame_copy(context, top, changes || is_on_it ? (uintptr_t)stack->ss_sp : 0);
    if (copy)
        context_show(copy);
    return copy;
}

/* Returns only if the frame is in the right place already, or has none. A handler that the shim has
 * not seen runs on its signal stack, and so do those that interrupt it. */
static void leave_own_signal_stack(const caught_signal *caught, signal_bits mask) {
    ucontext_t *context = caught->context;
    if (!is_on_own_signal_stack(context) ||
        (is_on_own_signal_stack((void *)registers_at_signal(context).stack) &&
         !signal_entry_interrupted(context)))
        return;
    ucontext_t *copy = move_frame(context, caught->number != SIGSYS ||
                                               action_in_slot(caught->slot)->flags & SA_ONSTACK);
    if (copy)
        signal_arrive_at(copy, caught->number, caught->slot, mask);
    *bits_of(&context->uc_sigmask) &= ~signal_bit(SIGSEGV);
    die_of(SIGSEGV, &(siginfo_t){.si_signo = SIGSEGV, .si_code = SI_KERNEL});
    signal_return(context);
}

static void call_handler(void *argument) {
    typedef void handler_with_info(int number, siginfo_t *info, void *context);
    const caught_signal *caught = argument;
    const kernel_action *action = action_in_slot(caught->slot);
    bool has_keeper = caught->number != SIGSYS && signal_keeper_of(caught->number);
    if (has_keeper ? ask_keeper(caught) : action_has_handler(action))
        ((handler_with_info *)(void (*)(void))action->handler)(caught->number, caught->info,
                                                               caught->context);
}

/* Cancellation unwinds from here, and a stub has no unwind table. */
static void call_libc_handler(void *argument) {
    const caught_signal *caught = argument;
    registers real = registers_at_signal(caught->context);
    registers_put_at_signal(caught->context, unwind_outside_stubs(real));
    is_in_libc_handler = true;
    call_handler(argument);
    is_in_libc_handler = false;
    registers_put_at_signal(caught->context, real);
}

/* A garbage collector's handler expects to be on the thread's stack, and any may need its room. One
 * that has interrupted only shallow work of the shim's is checked as usual, and may leave by a
 * jump. */
static void call_on_program_stack(caught_signal *caught) {
    uintptr_t top = program_stack_pointer((uintptr_t)caught);
    bool leaves_shim = this_thread.divert.inside && !this_thread.origin &&
                       !own_thread_stacks.current && !own_thread_stacks.is_masked;
    if (leaves_shim)
        shim_leave(false);
    bool is_libcs = caught->number >= FIRST_OF_LIBC && caught->number <= LAST_OF_LIBC;
    work_function *call = is_libcs ? call_libc_handler : call_handler;
    /* No unwinder gets past a system call's stub, and from 2.41 on, glibc cancels a waiting thread
     * only if the signal finds it in glibc's code. A patched call's hook makes calls of its own,
     * which a seccomp filter may have trapped. */
    uintptr_t place = SYSCALLS_CAN_BE_TRAPPED || caught->number != SIGSYS
                          ? syscall_move_to_site(caught->context)
                          : 0;
    if (top == (uintptr_t)caught)
        call(caught);
    else
        call_on_stack(call, caught, (void *)top);
    syscall_move_back(caught->context, place);
    if (leaves_shim)
        shim_enter();
}

/* Returns from the program's handler on a thread whose SIGSYS is kept open. If the kernel had
 * SIGSYS blocked when this signal came, as it has just as another handler begins, that is restored.
 */
static _Noreturn void return_to_adopted(ucontext_t *context, bool was_really_blocked) {
    context_take(context);
    if (was_really_blocked && adopted.blocks_sigsys) {
        *bits_of(&context->uc_sigmask) |= signal_bit(SIGSYS);
        adopted.blocks_sigsys = false;
    }
    if (adopted.held_back.si_signo && !adopted.blocks_sigsys) {
        kernel_set_mask(SIG_BLOCK, &(signal_bits){~(signal_bits)0}, NULL);
        masks_send_held_back();
    }
    signal_return(context);
}

/* `mask` is the handler's, if `is_masked` says that it has yet to be set. */
static void deliver(caught_signal *caught, bool is_masked, signal_bits mask) {
    ucontext_t *context = caught->context;
    bool is_adopted = is_own_context(context) || thread_is_adopted();
    if (!is_adopted) {
        if (is_masked)
            kernel_set_mask(SIG_SETMASK, &mask, NULL);
        if ((uintptr_t)context - (uintptr_t)context->uc_stack.ss_sp < context->uc_stack.ss_size)
            own_thread_stacks.of_handlers = context->uc_stack;
        call_on_program_stack(caught);
        if (thread_is_adopted())
            return_to_adopted(context, false);
        return;
    }
    show_in_order(context);
    bool believed = adopted.blocks_sigsys;
    bool was_really_blocked = !believed && *bits_of(&context->uc_sigmask) & signal_bit(SIGSYS);
    if (!is_masked)
        kernel_set_mask(SIG_BLOCK, NULL, &mask);
    /* A call such as ppoll has replaced the mask, if that has lost anything or let this signal in.
     */
    bool is_replaced =
        *bits_of(&context->uc_sigmask) & ~signal_bit(SIGSYS) & (~mask | signal_bit(caught->number));
    adopted.blocks_sigsys = (believed && !is_replaced) || mask & signal_bit(SIGSYS);
    if (is_masked || mask & signal_bit(SIGSYS))
        kernel_set_mask(SIG_SETMASK, &(signal_bits){mask & ~signal_bit(SIGSYS)}, NULL);
    call_on_program_stack(caught);
    if (adopted.tid)
        return_to_adopted(context, was_really_blocked);
}

/* The keeper of SIGSYS works on the signal stack, and sees a frame before it is moved. */
void signal_arrives(int number, siginfo_t *info, ucontext_t *context, unsigned slot, int arrival,
                    signal_bits mask) {
    /* This realigns the stack, which qemu-user 7 leaves misaligned for a handler. */
    _Alignas(32) caught_signal caught = {number, info, context, slot};
    if (arrival == ARRIVAL_BY_CALL) {
        call_handler(&caught);
        return;
    }
    if (number == SIGSYS && signal_keeper_of(SIGSYS) && arrival == ARRIVAL_PLAIN) {
        if (!ask_keeper(&caught))
            signal_return(context);
        arrival = ARRIVAL_MASKED;
        mask = *bits_of(&context->uc_sigmask) | action_in_slot(slot)->mask |
               (action_in_slot(slot)->flags & SA_NODEFER ? 0 : signal_bit(SIGSYS));
    }
    if (arrival == ARRIVAL_MASKED)
        leave_own_signal_stack(&caught, mask);
    deliver(&caught, arrival == ARRIVAL_MASKED, mask);
}
