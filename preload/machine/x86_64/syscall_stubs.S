/* The one range of code whose system calls the kernel never traps. */
#include "machine/x86_64/macros.inc"
#include "machine/x86_64/syscall_stubs.h"

#include <sys/syscall.h>

    .p2align 3
label untrapped_start

/* Each site that has been trapped gets a stub of its own: vfork and clone leave no register or
 * stack to hold the way back.
 *
 * A thread may be cancelled in a stub, so unwinders are told that it was called from its site. They
 * find that as the jump does: at the stub's end, plus the distance in its last four bytes. */
function syscall_stubs
    .cfi_def_cfa_offset 0
    /* DW_CFA_expression for rip: breg16 0, const1s -8, and, dup, plus_uconst 4, deref_size 4, plus,
     * plus_uconst 8. The linker puts .bss after .text, so the distance is positive. */
    .cfi_escape 0x10, 16, 13, 0x80, 0, 0x09, 0xF8, 0x1A, 0x12, 0x23, 4, 0x94, 4, 0x22, 0x23, 8
    .set .Lplace, 0
.macro stubs count, instruction:vararg
    .rept \count
    \instruction
    jmp *syscall_sites + .Lplace(%rip)
    .set .Lplace, .Lplace + 8
    .endr
.endm
    stubs NATIVE_STUBS, syscall
    stubs FOREIGN_STUBS, int $0x80
end syscall_stubs

function syscall_untrapped
    mov %rdi, %rax
    mov 40(%rsi), %r9
    mov 32(%rsi), %r8
    mov 24(%rsi), %r10
    mov 16(%rsi), %rdx
    mov (%rsi), %rdi
    mov 8(%rsi), %rsi
    syscall
    ret
end syscall_untrapped

/* The kernel looks for the context where a handler's return would have left the stack pointer. */
function signal_return
    .cfi_undefined rip
    mov %rdi, %rsp
    mov $SYS_rt_sigreturn, %eax
    syscall
    ud2
end signal_return

/* Part of the signal entries. The old mask goes below the frame. */
function signal_entry_blocks
    xor %edi, %edi                          /* SIG_BLOCK */
    lea all_signals(%rip), %rsi
    lea -8(%rsp), %rdx
    movq $0, (%rdx)                         /* in case a filter refuses the call */
    mov $8, %r10d
    mov $SYS_rt_sigprocmask, %eax
    syscall
label signal_entry_blocked
    jmp signal_entry_has_blocked
end signal_entry_blocks

label untrapped_end

/* These two take the place of a syscall instruction, and so may change only rax, rcx and r11. The
 * address after that instruction is in rcx. */
function syscall_at_site
    .cfi_def_cfa_offset 0
    .cfi_register rip, rcx
    mov $1, %r11d
    jmp 1f
label syscall_after_trap
    mov $0, %r11d
1:  lea -128(%rsp), %rsp                    /* the red zone */
    .cfi_adjust_cfa_offset 128
    save rcx
    .cfi_offset rip, -136
    pushf
    .cfi_adjust_cfa_offset 8
    save rbp
    .cfi_offset rbp, -152
    mov %rsp, %rbp
    .cfi_def_cfa_register rbp
    .irp register, rax, r9, r8, r10, rdx, rsi, rdi
    push %\register
    .endr
    and $-16, %rsp
    test %r11d, %r11d
    jz 2f
    mov %rax, %rdi
    lea -56(%rbp), %rsi
    call syscall_wants_emulation
    test %al, %al
    jnz 2f
    subq $2, 16(%rbp)
    jmp 3f
2:  mov -8(%rbp), %rdi
    lea -56(%rbp), %rsi
    call syscall_emulate
    mov %rax, -8(%rbp)
3:  lea -56(%rbp), %rsp
    .irp register, rdi, rsi, rdx, r10, r8, r9, rax, rbp
    pop %\register
    .endr
    .cfi_def_cfa rsp, 144
    .cfi_restore rbp
    popf
    .cfi_adjust_cfa_offset -8
    restore rcx
    .cfi_register rip, rcx
    lea 128(%rsp), %rsp
    .cfi_def_cfa_offset 0
    jmp *%rcx
end syscall_at_site

    .section .rodata
    .p2align 3
all_signals:
    .quad -1

    .bss
    .p2align 3
label syscall_sites
    .zero 8 * (NATIVE_STUBS + FOREIGN_STUBS)
