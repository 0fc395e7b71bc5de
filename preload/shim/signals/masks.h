/* The signal mask and the signal stack of a thread whose system calls can be trapped.
 *
 * The kernel kills a thread whose trapped call finds SIGSYS blocked, and real-time threads like to
 * block everything. It also puts the signal's frame, some kilobytes, on whatever stack the thread
 * is on. So a thread is adopted: SIGSYS is really open, the kernel's signal stack is the shim's,
 * and the program is shown what it has set. Other threads are left alone.
 *
 * Nothing here changes errno or a vector register. */
#pragma once

#include "shim/process/own/work.h"
#include "shim/signals/actions.h"

typedef struct adopted_thread {
    pid_t tid;            /* 0 if it is not adopted */
    bool blocks_sigsys;   /* as far as the program knows */
    stack_t signal_stack; /* the program's, as the kernel would keep it */
    siginfo_t held_back;  /* a SIGSYS that was sent meanwhile, unless its number is 0 */
} adopted_thread;

extern THREAD_LOCAL adopted_thread adopted __attribute__((visibility("hidden")));

/* These two are own work. The first may be repeated, as after a fork, and returns 0 or an errno. */
int masks_adopt_thread(void);
/* With a handler's `context`, the change takes effect as that returns. */
void masks_release_thread(ucontext_t *context);
/* False in a child of vfork, which has this memory but a mask of its own. One system call. */
bool thread_is_adopted(void);

/* The first makes the program's blocking of SIGSYS real, and what was held back really pending. The
 * second undoes that. No call may be trapped in between. */
void masks_give_back(void);
void masks_take_back(void);
/* For a SIGSYS that is sent while the program has it blocked. From then on the thread's calls are
 * trapped and made between those two, so that each sees it pending. */
void masks_hold_back(const siginfo_t *info);
/* Sends it again. */
void masks_send_held_back(void);
void signal_send_again(const siginfo_t *info);

/* rt_sigprocmask and sigaltstack, as the program sees them. */
long mask_exchange(int how, const signal_bits *given, signal_bits *before);
long signal_stack_exchange(const stack_t *given, stack_t *before, uintptr_t stack_pointer);

/* Whether the thread would be on the program's signal stack. */
bool is_on_signal_stack(uintptr_t stack_pointer);
/* Turns a context that the kernel has made into what the program would have been given, and does to
 * the program's signal stack what a signal's delivery does. */
void context_show(ucontext_t *context);
/* The other way, for a context that is about to be restored. */
void context_take(ucontext_t *context);
/* What the kernel has for an adopted thread. */
stack_t own_signal_stack(void);
