/* Traps a thread's system calls, and carries them out afterwards as if nothing had happened.
 *
 * A machine that cannot do this returns ENOSYS from syscalls_trap. Its other functions are then
 * never called, except the two that move a context, which also serve syscall_patches.h. */
#pragma once

#include "machine/signals.h"

typedef struct trapped_call {
    long number;
    uintptr_t arguments[6];
    uintptr_t site;  /* just past the instruction */
    bool is_foreign; /* made by another processor's convention, so the number means another call */
} trapped_call;

/* While `*selector` is 1, each system call of the calling thread raises SIGSYS instead. That signal
 * must not be blocked then. A null selector ends this. New threads and processes do not inherit it.
 * Returns 0 or an errno. */
int syscalls_trap(const bool *selector);

/* Also sets the context back to the instruction, which is where stack walks expect it. Unless one
 * of the next three follows, the instruction runs again. */
trapped_call syscall_take(const siginfo_t *info, ucontext_t *context);
/* The call is made once the handler has ended, on the program's stack and under its signal mask.
 * Returns false if there are too many sites; the instruction then runs again. */
bool syscall_resume(const trapped_call *call, ucontext_t *context);
/* The same, but by syscall_emulate. */
void syscall_resume_emulated(const trapped_call *call, ucontext_t *context);
void syscall_complete(const trapped_call *call, ucontext_t *context, long result);

/* The user defines these two, and they must change no vector register. The second is asked at a
 * site that syscall_site_divert has changed: if it says no, the site's own instruction runs. */
long syscall_emulate(long number, const uintptr_t arguments[6]);
bool syscall_wants_emulation(long number, const uintptr_t arguments[6]);

enum { SYSCALL_SITE_STUB_BYTES = 32 };
/* The first place in some code that makes this call, or null. */
uint8_t *syscall_site_find(uint8_t *code, size_t size, long number);
/* Leads it to syscall_emulate. Both must be writable, and within MACHINE_REACH of each other. */
void syscall_site_divert(uint8_t *site, uint8_t *stub);

/* Whether the call changes signals or the thread pointer in a way that cannot be followed. */
bool syscall_defeats_traps(const trapped_call *call);

/* For a trapped rt_sigreturn: the context that it will restore. */
ucontext_t *syscall_context_restored(const ucontext_t *context);
/* If a signal came just before, in or after a resumed call, moves its context to the same place in
 * the program's own code, and returns where it was. Else returns 0. */
uintptr_t syscall_move_to_site(ucontext_t *context);
/* Undoes that, unless a handler has moved the context on. */
void syscall_move_back(ucontext_t *context, uintptr_t place);

/* Whether the code seems to change a signal mask, a handler or a signal stack with an instruction
 * of its own. */
bool code_changes_signals(const uint8_t *start, size_t size);
