/* The entry that is installed tells which of the program's actions is in force. So the kernel holds
 * the state: a change is atomic, takes no lock, and stays in the process that made it, even in a
 * vfork child that shares this memory.
 *
 * Compiled to use no vector register: see syscall_emulate. */
#include "shim/signals/actions.h"

#include "shim/process/own/work.h"

#include <sys/syscall.h>

enum { HAS_RESTORER = 0x04000000 };

typedef enum slot_content {
    HOLDS_NOTHING,
    HOLDS_HANDLER,  /* the kernel has the rest of the action as it was given */
    HOLDS_ACTION,   /* of a signal with a keeper */
    HOLDS_INHERITED /* the same, from before it had one */
} slot_content;

static struct {
    kernel_action action;
    _Atomic slot_content content;
} slots[SIGNAL_ENTRIES];

static signal_keeper *_Atomic keepers[NSIG];
static atomic_uint newest_slots[NSIG];

typedef long action_setter(int number, const kernel_action *given, kernel_action *before);

static bool is_signal(int number) {
    return number > 0 && number < NSIG;
}

signal_keeper *signal_keeper_of(int number) {
    return is_signal(number) ? keepers[number] : NULL;
}

const kernel_action *action_in_slot(unsigned slot) {
    return &slots[slot].action;
}

/* SIGNAL_ENTRIES or more if the handler is not the shim's. */
static size_t slot_of(sighandler_t handler) {
    return ((uintptr_t)handler - (uintptr_t)signal_entries) / SIGNAL_ENTRY_BYTES;
}

static bool is_same(const kernel_action *one, const kernel_action *other) {
    return one->handler == other->handler && one->flags == other->flags &&
           one->restorer == other->restorer && one->mask == other->mask;
}

static bool may_be_in_force(unsigned slot) {
    for (int number = 1; number < NSIG; number++)
        if (newest_slots[number] == slot)
            return true;
    return false;
}

/* A slot is written again only after all the others have been. */
static sighandler_t entry_for(int number, const kernel_action *action, slot_content content) {
    static atomic_uint turn;
    unsigned slot = 0;
    while (slot < SIGNAL_ENTRIES &&
           !(slots[slot].content == content && is_same(&slots[slot].action, action)))
        slot++;
    if (slot == SIGNAL_ENTRIES) {
        while (may_be_in_force(slot = ++turn % SIGNAL_ENTRIES)) {
        }
        slots[slot].content = HOLDS_NOTHING;
        slots[slot].action = *action;
        slots[slot].content = content;
    }
    newest_slots[number] = slot;
    return (sighandler_t)(uintptr_t)&signal_entries[(size_t)slot * SIGNAL_ENTRY_BYTES];
}

sighandler_t handler_for_kernel(int number, sighandler_t handler) {
    kernel_action action = {.handler = handler};
    return is_signal(number) && action_has_handler(&action) && handler != SIG_ERR &&
                   handler != SIG_HOLD && slot_of(handler) >= SIGNAL_ENTRIES
               ? entry_for(number, &action, HOLDS_HANDLER)
               : handler;
}

sighandler_t handler_for_program(sighandler_t handler) {
    return slot_of(handler) < SIGNAL_ENTRIES ? slots[slot_of(handler)].action.handler : handler;
}

static kernel_action for_program(kernel_action real) {
    size_t slot = slot_of(real.handler);
    if (slot >= SIGNAL_ENTRIES || slots[slot].content == HOLDS_HANDLER) {
        real.handler = handler_for_program(real.handler);
        return real;
    }
    kernel_action seen = slots[slot].action;
    if (slots[slot].content != HOLDS_INHERITED && !seen.restorer) { /* the C library adds it */
        seen.flags |= real.flags & HAS_RESTORER;
        seen.restorer = real.restorer;
    }
    return seen;
}

static signal_bits only_observed;

static kernel_action for_kernel(int number, kernel_action action, slot_content content) {
    if (!signal_keeper_of(number) ||
        (action.handler == SIG_IGN && only_observed & signal_bit(number))) {
        action.handler = handler_for_kernel(number, action.handler);
        return action;
    }
    action.mask &= ~(signal_bit(SIGKILL) | signal_bit(SIGSTOP));
    sighandler_t entry = entry_for(number, &action, content);
    action.flags |= action_has_handler(&action) ? SA_SIGINFO : SA_SIGINFO | SA_RESTART;
    action.flags &= ~(unsigned long)(unsigned)SA_RESETHAND;
    action.handler = entry;
    if (number == SIGSYS) {
        action.flags |= SA_NODEFER | SA_ONSTACK;
        action.mask = ~signal_bit(SIGSYS);
    }
    return action;
}

/* The kernel may refuse to call a handler that has no restorer. */
static kernel_action with_restorer;

static long set_by_kernel(int number, const kernel_action *given, kernel_action *before) {
    kernel_action whole = given ? *given : with_restorer;
    if (given && signal_keeper_of(number) && !(whole.flags & HAS_RESTORER)) {
        whole.flags |= with_restorer.flags & HAS_RESTORER;
        whole.restorer = with_restorer.restorer;
    }
    return KERNEL_CALL(SYS_rt_sigaction, (uintptr_t)number, given ? (uintptr_t)&whole : 0,
                       (uintptr_t)before, sizeof(signal_bits));
}

/* `given` is the shim's own if the caller puts back what the kernel told it directly. */
static long exchange(action_setter *set, int number, const kernel_action *given,
                     kernel_action *before) {
    if (!is_signal(number))
        return set(number, given, before);
    kernel_action real;
    kernel_action old;
    if (given)
        real = for_kernel(number, for_program(*given), HOLDS_ACTION);
    long result = set(number, given ? &real : NULL, &old);
    if (result == 0 && before)
        *before = for_program(old);
    return result;
}

long action_exchange(int number, const kernel_action *given, kernel_action *before) {
    return exchange(set_by_kernel, number, given, before);
}

static kernel_action from_libc(const struct sigaction *action) {
    return (kernel_action){.handler = action->sa_handler,
                           .flags = (unsigned)action->sa_flags,
                           .mask = *bits_of(&action->sa_mask)};
}

static void to_libc(const kernel_action *action, struct sigaction *out) {
    out->sa_handler = action->handler;
    out->sa_flags = (int)action->flags;
    out->sa_restorer = action->restorer;
    *bits_of(&out->sa_mask) = action->mask;
}

static long set_by_libc(int number, const kernel_action *given, kernel_action *before) {
    struct sigaction action = {0};
    if (given)
        to_libc(given, &action);
    if (sigaction(number, given ? &action : NULL, &action) != 0)
        return -1;
    *before = from_libc(&action);
    before->restorer = action.sa_restorer;
    return 0;
}

int sigaction_translated(int number, const struct sigaction *action, struct sigaction *previous) {
    kernel_action given = action ? from_libc(action) : (kernel_action){0};
    kernel_action before;
    if (exchange(set_by_libc, number, action ? &given : NULL, &before) != 0)
        return -1;
    if (previous)
        to_libc(&before, previous);
    return 0;
}

void actions_review(void) {
    for (int number = 1; number < NSIG; number++) {
        kernel_action real;
        if (set_by_kernel(number, NULL, &real) != 0)
            continue;
        size_t slot = slot_of(real.handler);
        if (signal_keeper_of(number) ? slot != newest_slots[number]
                                     : slot >= SIGNAL_ENTRIES && action_has_handler(&real))
            action_exchange(number, &real, NULL);
    }
}

void signal_observe(int number, signal_keeper *keeper) {
    only_observed |= signal_keeper_of(number) ? 0 : signal_bit(number);
    signal_keep(number, keeper);
}

void signal_keep(int number, signal_keeper *keeper) {
    kernel_action existing = {0};
    if (signal_keeper_of(number) || action_exchange(number, NULL, &existing) != 0)
        return;
    if (!with_restorer.restorer) { /* the C library shows its own when it sets any action */
        set_by_libc(number, &existing, &with_restorer);
        set_by_kernel(number, NULL, &with_restorer);
    }
    keepers[number] = keeper;
    kernel_action real = for_kernel(number, existing, HOLDS_INHERITED);
    set_by_kernel(number, &real, NULL);
}
