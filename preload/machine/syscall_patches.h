/* Sees system calls where the kernel cannot trap them: each instruction that makes one is led
 * through a stub, which tests a byte of the thread's. The call itself is then made as before.
 *
 * Where SYSCALLS_CAN_BE_TRAPPED, syscall_patch_find finds nothing, and the rest is never called. */
#pragma once

#include "machine/machine.h"
#include "machine/syscalls.h"

enum { SYSCALL_PATCH_STUB_BYTES = 64 };

/* Added to the address of an instruction that may be reached other than from the one before it. */
enum { SITE_IS_LANDING = 1 };

/* The first thing in some code that looks like such an instruction, or null. */
const void *syscall_patch_find(const void *code, const void *end);

/* Both must be writable, and within MACHINE_REACH of each other. Returns false if the instruction
 * is not there. One that returns from a signal handler is left, since unwinders know it by its
 * bytes. */
bool syscall_patch_apply(uintptr_t site, void *stub, const bool *own_selector);

/* The user defines this. It is called, with signals blocked, if the thread's selector is set, and
 * must change no vector register. The thread may be one that has no storage of its own. */
void syscall_patch_reached(const trapped_call *call, registers at);
/* What a walk can start from, given the `at` of that. */
registers syscall_patch_frame(registers at);

/* If a signal has come between a site and its call, moves the context on to the site, without a
 * check. `stub_at` gives the start of the stub that holds an address, or null. */
void syscall_patch_leave(ucontext_t *context, const void *(*stub_at)(uintptr_t address));
