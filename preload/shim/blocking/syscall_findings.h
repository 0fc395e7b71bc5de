/* Names a trapped system call, and shows it to the check. */
#pragma once

#include "machine/machine.h"
#include "machine/syscalls.h"

void syscall_findings_start(void);
void syscall_check(const trapped_call *call, ucontext_t *context);
/* The same for a call that has come through machine/syscall_patches.h. */
void syscall_check_at_patch(const trapped_call *call, registers at);
