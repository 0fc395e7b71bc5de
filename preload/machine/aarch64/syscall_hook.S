/* Where a system call's stub comes if the thread may be hot. It has pushed x16 and x30. Signals arrive
 * only while the stack pointer is this function's own, so that syscall_patch_leave can finish it. */
#include "machine/aarch64/macros.inc"
#include "machine/aarch64/syscall_hook.h"

#include <sys/syscall.h>

.macro each_pair operation
    \operation x0, x1, [sp]
    \operation x2, x3, [sp, #16]
    \operation x4, x5, [sp, #32]
    \operation x6, x7, [sp, #48]
    \operation x8, x9, [sp, #64]
    \operation x10, x11, [sp, #80]
    \operation x12, x13, [sp, #96]
    \operation x14, x15, [sp, #112]
    \operation x16, x17, [sp, #128]
    \operation x18, x30, [sp, #144]
.endm

.macro change_mask how
    mov x0, #\how
    add x1, sp, #HOOK_MASK
    mov x2, x1
    mov x3, #8
    mov x8, #SYS_rt_sigprocmask
    svc #0
.endm

.macro place name
    .globl \name
    .hidden \name
\name:
.endm

function syscall_hook
    .cfi_signal_frame
    .cfi_return_column 17
    .cfi_undefined 17
    landing_pad
    sub sp, sp, #HOOK_FRAME
place syscall_hook_has_frame
    .cfi_def_cfa_offset HOOK_FRAME + 16
    .cfi_offset x30, -8
    each_pair stp
    mrs x16, nzcv
    str x16, [sp, #HOOK_FLAGS]
place syscall_hook_has_saved
    ldr x16, [x30, #STUB_RETURN_TO_SITE]
    mov x17, #~(1 << 30) /* all but SIGSYS, which a seccomp filter may need */
    stp x16, x17, [sp, #HOOK_SITE]
    .cfi_offset 17, HOOK_SITE - HOOK_FRAME - 16
    change_mask 0 /* SIG_BLOCK */
    cbnz x0, 1f   /* a filter has refused it */
    mov x0, sp
    mov x1, x29
    bl syscall_hook_calls
    change_mask 2 /* SIG_SETMASK */
2:  ldr x16, [sp, #HOOK_FLAGS]
    msr nzcv, x16
    each_pair ldp
    b 3f
1:  mov x0, sp
    mov x1, x29
    bl syscall_hook_calls
    b 2b
3:  add sp, sp, #HOOK_FRAME
place syscall_hook_returns
    .cfi_undefined 17
    ret
end syscall_hook
