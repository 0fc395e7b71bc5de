/* Function entries that are hard to patch, and a check that every register survives the trampoline. */
.macro function name, alignment=4
    .p2align \alignment
    .globl \name
    .type \name, @function
\name:
    .cfi_startproc
.endm
.macro end name
    .cfi_endproc
    .size \name, . - \name
.endm

    .text
function odd_one_byte
    ret
end odd_one_byte

function odd_loop_into_entry          /* counts down from its argument */
    xor %eax, %eax
1:  inc %eax
    dec %edi
    jnz 1b
    ret
end odd_loop_into_entry

function odd_loop_at_second_byte
    nop
1:  dec %edi
    jnz 1b
    mov $7, %eax
    ret
end odd_loop_at_second_byte

function odd_call_at_once             /* calls its argument */
    push %rbx
    .cfi_adjust_cfa_offset 8
    call *%rdi
    pop %rbx
    .cfi_adjust_cfa_offset -8
    ret
end odd_call_at_once

function odd_short_branch
    xchg %ecx, %edi
    jrcxz 1f
    mov seven(%rip), %eax
    ret
1:  xor %eax, %eax
    ret
end odd_short_branch

function odd_relative_with_immediate
    cmpl $7, seven(%rip)
    sete %al
    ret
end odd_relative_with_immediate

/* Nothing but code on either side of the next two. */
    .p2align 4
    .fill 160, 1, 0xF4
function odd_crowded_call, 0
    push %rbx
    .cfi_adjust_cfa_offset 8
    call odd_one_byte
    pop %rbx
    .cfi_adjust_cfa_offset -8
    ret
end odd_crowded_call
function impossible, 0
    ret
end impossible
function neighbour, 0
    .fill 160, 1, 0xF4
end neighbour

/* Too short for a jump, and with no padding in reach, but next to code that can be moved. */
    .p2align 4
    .fill 160, 1, 0xF4
function odd_crowded_short, 0
    xor %eax, %eax
    ret
end odd_crowded_short
function lender, 0
    mov $1, %eax
    .rept 8
    add seven(%rip), %eax
    .endr
    ret
    .fill 160, 1, 0xF4
end lender

function registers_survive            /* returns 0 if they do */
    push %rbx
    .cfi_adjust_cfa_offset 8
    .set value, 1
    .irp register, rax, rbx, rcx, rdx, rsi, rdi, r8, r9, r10, r11
    mov $value, %\register
    movq %\register, %xmm15
    .set value, value + 1
    .endr
    movq %r8, %xmm0
    call odd_one_byte
    .set value, 1
    .irp register, rax, rbx, rcx, rdx, rsi, rdi, r8, r9, r10, r11
    sub $value, %\register
    or %\register, %rax
    .set value, value + 1
    .endr
    paddq %xmm15, %xmm0
    movq %xmm0, %rcx
    sub $17, %rcx
    or %rcx, %rax
    pop %rbx
    .cfi_adjust_cfa_offset -8
    ret
end registers_survive

    .section .rodata
seven: .long 7
    .section .note.GNU-stack, "", @progbits
