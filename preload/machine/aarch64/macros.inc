/* For this folder's assembly code. */
#include "machine/functions.inc"

.macro landing_pad
    hint 34                                 /* bti c */
.endm

    .section .note.GNU-stack, "", %progbits

/* GNU_PROPERTY_AARCH64_FEATURE_1_AND: this file has its landing pads, and bears signed addresses. */
    .section .note.gnu.property, "a"
    .p2align 3
    .word 4, 16, 5
    .asciz "GNU"
    .word 0xC0000000, 4, 3, 0
    .text
