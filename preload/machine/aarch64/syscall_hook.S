/* Where a system call's stub comes if the thread may be hot. It has pushed x16 and x30. Little more
 * goes on the program's stack, since Go's has little to spare. Signals arrive only while the stack
 * pointer is this function's own, so that syscall_move_to_site can finish it. */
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
    .cfi_def_cfa_offset HOOK_FRAME + 32
    .cfi_offset x30, -24
    each_pair stp
    mrs x16, nzcv
    str x16, [sp, #HOOK_FLAGS]
place syscall_hook_has_saved
    ldr x16, [x30, #STUB_RETURN_TO_SITE]
    mov x17, #~(1 << 30) /* all but SIGSYS, which a seccomp filter may need */
    stp x16, x17, [sp, #HOOK_SITE]
    .cfi_offset 17, HOOK_SITE - HOOK_FRAME - 32
    str x29, [sp, #HOOK_BASE]
    adrp x9, :gottprel:syscall_patch_thread
    ldr x9, [x9, #:gottprel_lo12:syscall_patch_thread]
    mrs x10, tpidr_el0
    add x9, x9, x10
    ldp x10, x11, [x9]
    cbz x11, 2f
    mov x8, #SYS_gettid
    svc #0
    tbnz x0, #63, 1f /* a filter has refused it */
    cmp x0, x10
    b.ne 2f
1:  change_mask 0 /* SIG_BLOCK */
    adrp x0, syscall_hook_calls
    add x0, x0, #:lo12:syscall_hook_calls
    mov x1, sp
    mov x2, x11
    bl call_on_stack
    ldr x0, [sp, #HOOK_MASK]
    tbnz x0, #8, 2f /* SIGKILL, which no mask of the kernel's has: that too was refused */
    change_mask 2 /* SIG_SETMASK */
place syscall_hook_has_checked
2:  ldr x16, [sp, #HOOK_FLAGS]
    msr nzcv, x16
    each_pair ldp
    add sp, sp, #HOOK_FRAME
place syscall_hook_returns
    .cfi_undefined 17
    ret
end syscall_hook
