/* Calls that C cannot make: on another stack, with the vector registers kept, and of vfork. */
#include "machine/x86_64/macros.inc"

#include <sys/syscall.h>

#define VECTOR_BYTES 4096

.macro push_frame
    save rbp
    .cfi_offset rbp, -16
    mov %rsp, %rbp
    .cfi_def_cfa_register rbp
.endm

.macro pop_frame
    leave
    .cfi_def_cfa rsp, 8
    ret
.endm

function call_on_stack
    push_frame
    and $-16, %rdx
    mov %rdx, %rsp
    xchg %rdi, %rsi
    call *%rsi
    pop_frame
end call_on_stack

function call_keeping_vectors
    push_frame
    sub $VECTOR_BYTES, %rsp
    and $-64, %rsp
    mov %rsp, %rdx
    call call_for_loader
    pop_frame
end call_keeping_vectors

function call_for_loader
    save rbx
    .cfi_offset rbx, -16
    mov %rdx, %rbx
    xchg %rdi, %rsi
    mov vector_components(%rip), %eax
    xor %edx, %edx
    test %eax, %eax
    jz 1f
    .irp offset, 0, 8, 16, 24, 32, 40, 48, 56
    mov %rdx, 512 + \offset(%rbx)           /* XRSTOR rejects a header with stray bits */
    .endr
    xsave (%rbx)
    call *%rsi
    mov vector_components(%rip), %eax
    xor %edx, %edx
    xrstor (%rbx)
    jmp 2f
1:  fxsave (%rbx)
    call *%rsi
    fxrstor (%rbx)
2:  restore rbx
    ret
end call_for_loader

/* The child overwrites the stack, so all that the parent needs waits in registers. */
function watched_vfork
    save rax
    call vfork_begins
    restore rdi
    mov %rax, %rdi
    mov %rdx, %rsi
    restore r8
    .cfi_register rip, r8
    mov $SYS_vfork, %eax
    syscall
    save r8
    .cfi_offset rip, -8
    mov %rax, %rdx
    jmp vfork_returns
end watched_vfork
