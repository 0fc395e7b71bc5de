/* While a thread may be on a hot path, the kernel turns each of its system calls into SIGSYS. The
 * handler shows the call to a check, and then has it made. */
#pragma once

#include "machine/syscalls.h"

/* Runs with signals blocked, and not yet inside the shim. `context` is at the instruction. */
typedef void trap_check(const trapped_call *call, ucontext_t *context);

/* At start-up. Returns 0, or the errno that
 * says why calls cannot be trapped. */
int traps_start(trap_check *check);
bool traps_are_in_use(void);
/* For a thread that may become hot. Own work, which may be repeated. Returns as traps_start does.
 */
int traps_arm_thread(void);
/* For a process that has code whose changes to signals can be seen in no other way: from now on all
 * calls of armed and of new threads are trapped, on hot paths or off them. Own work. */
void traps_trap_everything(void);
/* To be called before a prctl of the program's. */
void traps_note_prctl(int option, uintptr_t mode);

/* For the feature's hooks. */
void traps_thread_begins(void);
void traps_thread_ends(void);
void traps_after_fork(void);
