/* The program's signal actions. The kernel is given an entry of the shim's in place of each handler
 * (delivery.h), and the program reads back what it set. */
#pragma once

#include "machine/signals.h"

typedef struct kernel_action {
    sighandler_t handler;
    unsigned long flags;
    void (*restorer)(void);
    signal_bits mask;
} kernel_action;

typedef struct caught_signal {
    int number;
    siginfo_t *info;
    ucontext_t *context;
    unsigned slot; /* see action_in_slot */
} caught_signal;

/* Sees each arrival of a signal whose default action ends the process, whatever the program's
 * action is. Returns false if the signal is the program's. */
typedef bool signal_keeper(const caught_signal *caught);

static inline signal_bits signal_bit(int number) {
    return (signal_bits)1 << (number - 1);
}

/* The part of a sigset_t that the kernel has. */
static inline signal_bits *bits_of(const void *mask) {
    typedef signal_bits __attribute__((may_alias, aligned(1))) anywhere;
    return (anywhere *)mask;
}

static inline bool action_has_handler(const kernel_action *action) {
    return action->handler != SIG_DFL && action->handler != SIG_IGN;
}

/* The keeper runs under the program's mask and flags, and a thread that blocks the signal dies when
 * the kernel forces it. But that of SIGSYS runs on the signal stack, with all others blocked. Call
 * this at start-up or from a file hook. */
void signal_keep(int number, signal_keeper *keeper);
/* The same, but a signal that the program ignores is really ignored. */
void signal_observe(int number, signal_keeper *keeper);
signal_keeper *signal_keeper_of(int number);
/* The program's action when this entry was installed. For a signal with no keeper, only its
 * handler. */
const kernel_action *action_in_slot(unsigned slot);

/* rt_sigaction, as the program sees it. Changes no vector register. */
long action_exchange(int number, const kernel_action *given, kernel_action *before);
/* Catches up with handlers that were installed unseen. */
void actions_review(void);

/* sigaction, as the program sees it. */
int sigaction_translated(int number, const struct sigaction *action, struct sigaction *previous);
/* For the C library's older ways to set a handler, of a signal with no keeper. */
sighandler_t handler_for_kernel(int number, sighandler_t handler);
sighandler_t handler_for_program(sighandler_t handler);
