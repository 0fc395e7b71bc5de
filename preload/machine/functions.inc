/* Assembler macros for every processor. */

.macro label name
    .globl \name
    .hidden \name
\name:
.endm

.macro function name, alignment=4
    .type \name, %function
    .p2align \alignment
label \name
    .cfi_startproc
.endm

.macro end name
    .cfi_endproc
    .size \name, . - \name
.endm
