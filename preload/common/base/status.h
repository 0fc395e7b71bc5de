#pragma once

#include <sys/syscall.h>
#include <unistd.h>

enum { STATUS_FINDINGS = 23, STATUS_CANNOT_CHECK = 125 };

/* `verdict` is 0 or one of the above. Findings leave a program's own failure as it is. */
static inline int status_after(int verdict, int own) {
    return verdict == STATUS_CANNOT_CHECK || own == 0 ? verdict : own;
}

/* Not _exit, which the shim itself replaces. */
static inline _Noreturn void exit_at_once(int status) {
    for (;;)
        syscall(SYS_exit_group, status);
}
