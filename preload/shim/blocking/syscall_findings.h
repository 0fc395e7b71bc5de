/* Names a trapped system call, and shows it to the check. */
#pragma once

#include "machine/syscalls.h"

void syscall_findings_start(void);
void syscall_check(const trapped_call *call, ucontext_t *context);
