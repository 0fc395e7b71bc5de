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

/* From now on it reads nothing through the thread pointer. It must be writable. */
void syscall_patch_disable(void *stub);

/* A thread's calls are checked only if it has set this. A child of vfork or of clone sees it too,
 * and has another id. */
typedef struct patched_thread {
    long tid;
    void *stack; /* the top of the one that checks run on */
} patched_thread;

extern _Thread_local __attribute__((tls_model("initial-exec"))) patched_thread syscall_patch_thread;

typedef struct patched_call {
    trapped_call call;
    registers at;
    uintptr_t link; /* where a leaf would return to */
} patched_call;

/* The user defines these two. The first gets a patched_call, with signals blocked, if the thread's
 * selector is set. */
void syscall_patch_reached(void *call);
bool syscall_patch_is_in_stub(uintptr_t address);

/* What a walk can start from, given a call's `at`. */
registers syscall_patch_frame(registers at);
/* The same for the call by which swapcontext reads the mask. No table leads on from there. */
registers syscall_patch_past_swap(const patched_call *call);
