/* Assembler macros for functions that a test watches. Define FUNCTION_ALIGNMENT first. */
.macro function name, alignment=FUNCTION_ALIGNMENT
    .p2align \alignment
    .globl \name
    .type \name, %function
\name:
    .cfi_startproc
.endm

.macro end name
    .cfi_endproc
    .size \name, . - \name
.endm
