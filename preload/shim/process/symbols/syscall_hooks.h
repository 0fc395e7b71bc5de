/* The one wrapper of the C library's `syscall`. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct system_call {
    long number;
    uintptr_t arguments[6];
    unsigned hooks_left;
} system_call;

/* Returns what `syscall` is to return, with errno set to match. */
typedef long syscall_hook(system_call *call);

/* Shows `hook` the calls with these numbers, before those that were added earlier. At start-up. */
void syscall_watch(const long *numbers, size_t count, syscall_hook *hook);
/* For a hook: goes on to the next one, and at last to the kernel. */
long syscall_pass_on(system_call *call);
/* Once the hooks are known. */
void syscall_hooks_install(void);
