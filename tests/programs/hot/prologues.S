/* Function entries that are hard to patch, and a check that every register survives the trampoline. */
#define FUNCTION_ALIGNMENT 4
#include "functions.inc"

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
function odd_crowded_byte, 0
    ret
end odd_crowded_byte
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

/* A row of functions of one byte, each of which can only run on into the next. */
    .p2align 4
    .fill 160, 1, 0xF4
.irp name, odd_row_first, row_second, odd_row_third
function \name, 0
    ret
end \name
.endr
function odd_row_loop, 0              /* calls its second argument as often as the first says */
    push %rbx
    .cfi_adjust_cfa_offset 8
1:  push %rdi
    .cfi_adjust_cfa_offset 8
    push %rsi
    .cfi_adjust_cfa_offset 8
    call *%rsi
    pop %rsi
    .cfi_adjust_cfa_offset -8
    pop %rdi
    .cfi_adjust_cfa_offset -8
    dec %edi
    jnz 1b
    pop %rbx
    .cfi_adjust_cfa_offset -8
    ret
end odd_row_loop
function odd_row_flags, 0             /* its loop reads the carry flag and the red zone */
    clc
1:  jc 2f
    movq $7, -8(%rsp)
    stc
    jmp 1b
2:  mov -8(%rsp), %rax
    jmp *.Lreturn(%rip)
end odd_row_flags
    .fill 160, 1, 0xF4

function odd_entered_from_side
    xor %eax, %eax
.Lside_entry:
    add $3, %eax
    ret
end odd_entered_from_side
function enters_from_side
    mov $4, %eax
    jmp .Lside_entry
end enters_from_side

function odd_argument_in_rbx          /* as in OpenSSL's inner routines */
    lea 1(%rbx), %rbx
    ret
end odd_argument_in_rbx
function add_one_in_rbx
    push %rbx
    .cfi_adjust_cfa_offset 8
    mov %rdi, %rbx
    call odd_argument_in_rbx
    mov %rbx, %rax
    pop %rbx
    .cfi_adjust_cfa_offset -8
    ret
end add_one_in_rbx

    .p2align 4
    .fill 160, 1, 0xF4
function before_data, 0
    ret
end before_data
    .globl data_in_code
data_in_code: .long 0x01020304
    .fill 160, 1, 0xF4

    .section .data.rel.ro, "aw"
.Lreturn: .quad row_second
    .text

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
