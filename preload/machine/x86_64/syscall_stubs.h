/* What syscalls.c knows of syscall_stubs.S. */
#pragma once

#define STUB_BYTES 8
#define NATIVE_STUBS 1024
#define FOREIGN_STUBS 32 /* for int 0x80; they follow the others */

#ifndef __ASSEMBLER__
#include <stdint.h>

#pragma GCC visibility push(hidden)

extern const char untrapped_start[], untrapped_end[], syscall_stubs[];
/* Where each stub goes on, or 0 while it is free. */
extern _Atomic uintptr_t syscall_sites[NATIVE_STUBS + FOREIGN_STUBS];
extern const char syscall_at_site[], syscall_after_trap[];

#pragma GCC visibility pop
#endif
