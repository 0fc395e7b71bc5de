/* System calls that many parts make. All but the last leave errno and the vector registers alone.
 */
#pragma once

#include <errno.h>
#include <sys/syscall.h>

#include "machine/machine.h"
#include "machine/signals.h"

static inline long kernel_set_mask(int how, const signal_bits *given, signal_bits *before) {
    return KERNEL_CALL(SYS_rt_sigprocmask, (uintptr_t)how, (uintptr_t)given, (uintptr_t)before,
                       sizeof *given);
}

static inline pid_t kernel_pid(void) {
    return (pid_t)KERNEL_CALL(SYS_getpid, 0);
}

/* Turns the kernel's result into the C library's. */
long with_errno(long result);
