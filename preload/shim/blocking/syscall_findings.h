/* Names a trapped system call, and shows it to the check. */
#pragma once

#include "machine/syscall_patches.h"

void syscall_findings_start(void);
void syscall_check(const trapped_call *call, ucontext_t *context);
void syscall_check_at_patch(patched_call *call);
