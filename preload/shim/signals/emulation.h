/* The system calls that set or hand on a mask, an action or a signal stack. Whichever way one is
 * made, it ends in syscall_emulate (machine/syscalls.h) if the program is not to see what the
 * kernel has. */
#pragma once

#include "machine/syscalls.h"

/* For a call whose arguments may be anything. */
bool syscall_needs_emulation(long number, const uintptr_t arguments[6]);
/* Leads the C library's own such calls there, from wherever they are made. Returns false if any
 * could not be found or changed. Before there are threads. */
bool emulation_divert_libc(bool only_actions);
