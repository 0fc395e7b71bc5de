/* Functions that begin with each kind of instruction that cannot just be copied. Every odd_ function
 * returns 42 when its first argument is 3. */
#define FUNCTION_ALIGNMENT 2
#include "functions.inc"

.macro returning name, first:vararg
function \name
    \first
    ret
end \name
.endm

    .text
    .p2align 4
wide:   .quad 42, 0
narrow: .word 42
minus:  .word -42

returning odd_load_word, ldr w0, narrow
returning odd_load_double_word, ldr x0, wide
returning answer, mov x0, #42

function odd_load_signed
    ldrsw x0, minus
    neg x0, x0
    ret
end odd_load_signed

.irp width, s, d, q
function odd_load_\width
    ldr \width\()3, wide
    fmov w0, s3
    ret
end odd_load_\width
.endr

function odd_prefetch
    prfm pldl1keep, wide
    b answer
end odd_prefetch

function odd_address
    adr x1, wide
    ldr x0, [x1]
    ret
end odd_address

function odd_page
    adrp x1, wide
    ldr x0, [x1, #:lo12:wide]
    ret
end odd_page

function odd_only_a_branch
    b answer
end odd_only_a_branch

function odd_taken
    cbnz x0, 1f
    ret
1:  b answer
end odd_taken

function odd_not_taken
    tbz x0, #1, 1f
    mov x0, #42
1:  ret
end odd_not_taken

function odd_loop_into_entry
1:  add x0, x0, #1
    ldr x1, wide
    cmp x0, x1
    b.ne 1b
    ret
end odd_loop_into_entry

function odd_loop_with_call
1:  tbnz x0, #5, answer
    stp x0, x30, [sp, #-16]!
    .cfi_def_cfa_offset 16
    .cfi_offset x30, -8
    bl answer
    ldp x0, x30, [sp], #16
    .cfi_def_cfa_offset 0
    .cfi_restore x30
    lsl x0, x0, #1
    b 1b
end odd_loop_with_call

function odd_landing_pad
    hint 34                                 /* bti c */
    b answer
end odd_landing_pad

function odd_signed
    hint 25                                 /* paciasp */
    mov x0, #42
    hint 29
    ret
end odd_signed

function odd_signed_by_other_key
    hint 27                                 /* pacibsp */
    mov x0, #42
    hint 31
    ret
end odd_signed_by_other_key

returning odd_outlined_piece, add x0, x19, #39

function sharing_x19
    stp x19, x30, [sp, #-16]!
    .cfi_def_cfa_offset 16
    .cfi_offset x19, -16
    .cfi_offset x30, -8
    mov x19, x0
    bl odd_outlined_piece
    ldp x19, x30, [sp], #16
    .cfi_def_cfa_offset 0
    ret
end sharing_x19

/* Never returns, like the function that it is given. */
function call_at_once
    blr x0
end call_at_once

function only_returns
    ret
end only_returns

/* Returns 0 if a call of only_returns has kept the flags and each register that a call may change. */
function changed_registers
    stp x29, x30, [sp, #-16]!
    .cfi_def_cfa_offset 16
    .cfi_offset x29, -16
    .cfi_offset x30, -8
    .irp n, 0,1,2,3,4,5,6,7,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31
    movi v\n\().16b, #\n + 1
    .endr
    .irp n, 0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18
    mov x\n, #\n + 100
    .endr
    ccmp x0, x1, #0b1111, al                /* 100 - 101 leaves only N set */
    bl only_returns
    mrs x30, nzcv
    eor x30, x30, #1 << 31
    .irp n, 0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18
    sub x\n, x\n, #\n + 100
    orr x30, x30, x\n
    .endr
    .irp n, 0,1,2,3,4,5,6,7,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31
    umov w0, v\n\().b[15]
    sub x0, x0, #\n + 1
    orr x30, x30, x0
    .endr
    mov x0, x30
    ldp x29, x30, [sp], #16
    .cfi_def_cfa_offset 0
    .cfi_restore x29
    .cfi_restore x30
    ret
end changed_registers

/* Likewise for the far end of a scalable vector, and a predicate. With an argument, in streaming mode. */
    .arch_extension sve
function changed_scalable_registers
    stp x0, x30, [sp, #-16]!
    .cfi_def_cfa_offset 16
    .cfi_offset x30, -8
    cbz x0, 1f
    .inst 0xD503437F                        /* smstart sm */
1:  ptrue p3.d
    index z1.d, #1, #1
    bl only_returns
    lastb x2, p3, z1.d
    cntd x1
    ldp x0, x30, [sp], #16
    .cfi_def_cfa_offset 0
    .cfi_restore x30
    cbz x0, 1f
    .inst 0xD503427F                        /* smstop sm */
1:  sub x0, x1, x2
    ret
end changed_scalable_registers

    .section .note.GNU-stack, "", %progbits
