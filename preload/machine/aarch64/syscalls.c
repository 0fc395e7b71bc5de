/* Linux cannot dispatch system calls to user space on AArch64. A seccomp filter is no substitute:
 * it has no selector, cannot be removed, and would pass to every child and through exec. */
#include "machine/syscalls.h"

#include <errno.h>

int syscalls_trap(const bool *selector) {
    (void)selector;
    return ENOSYS;
}

/* As nothing is trapped, nothing calls these. */
/* NOLINTBEGIN(readability-non-const-parameter): the headers' declarations */

trapped_call syscall_take(const siginfo_t *info, ucontext_t *context) {
    (void)info, (void)context;
    __builtin_trap();
}

bool syscall_resume(const trapped_call *call, ucontext_t *context) {
    (void)call, (void)context;
    __builtin_trap();
}

void syscall_resume_emulated(const trapped_call *call, ucontext_t *context) {
    (void)call, (void)context;
    __builtin_trap();
}

void syscall_complete(const trapped_call *call, ucontext_t *context, long result) {
    (void)call, (void)context, (void)result;
    __builtin_trap();
}

uint8_t *syscall_site_find(uint8_t *code, size_t size, long number) {
    (void)code, (void)size, (void)number;
    __builtin_trap();
}

void syscall_site_divert(uint8_t *site, uint8_t *stub) {
    (void)site, (void)stub;
    __builtin_trap();
}

bool syscall_defeats_traps(const trapped_call *call) {
    (void)call;
    __builtin_trap();
}

ucontext_t *syscall_context_restored(const ucontext_t *context) {
    (void)context;
    __builtin_trap();
}

ucontext_t *signal_frame_copy(const ucontext_t *context, uintptr_t top, uintptr_t lowest) {
    (void)context, (void)top, (void)lowest;
    __builtin_trap();
}

ucontext_t *signal_entry_interrupted(const ucontext_t *context) {
    (void)context;
    __builtin_trap();
}

void signal_entry_follow(ucontext_t *context, const ucontext_t *copy) {
    (void)context, (void)copy;
    __builtin_trap();
}

void signal_arrive_at(ucontext_t *copy, int number, unsigned slot, signal_bits mask) {
    (void)copy, (void)number, (void)slot, (void)mask;
    __builtin_trap();
}

void signal_return(ucontext_t *context) {
    (void)context;
    __builtin_trap();
}

/* NOLINTEND(readability-non-const-parameter) */
