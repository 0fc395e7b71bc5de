/* Calls that C cannot make: on another stack, with the vector registers kept, and of the kernel. */
#include "machine/aarch64/macros.inc"
#include "machine/aarch64/trampoline.h"
#include "machine/signals.h"

#include <sys/syscall.h>

.macro push_frame size
    landing_pad
    stp x29, x30, [sp, #-\size]!
    .cfi_def_cfa_offset \size
    .cfi_offset x29, -\size
    .cfi_offset x30, 8 - \size
    mov x29, sp
    .cfi_def_cfa_register x29
.endm

.macro pop_frame size
    mov sp, x29
    ldp x29, x30, [sp], #\size
    .cfi_def_cfa sp, 0
    .cfi_restore x29
    .cfi_restore x30
    ret
.endm

function call_on_stack
    push_frame 16
    and sp, x2, #-16
    mov x2, x0
    mov x0, x1
    blr x2
    pop_frame 16
end call_on_stack

.macro each_fixed_vector operation
    .irp number, 0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31
    \operation q\number, [sp, #16 * \number]
    .endr
.endm

/* The predicates take the room of two vectors. */
.macro each_scalable_vector operation
    .irp number, 0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15
    \operation p\number, [sp, #\number, mul vl]
    .endr
    .irp number, 0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31
    \operation z\number, [sp, #2 + \number, mul vl]
    .endr
.endm

/* In SME's streaming mode ordinary code may not run, and leaving that mode clears the vectors. */
    .arch_extension sve
function call_keeping_vectors
    push_frame 32
    mov x2, x0
    mov x0, x1
    adrp x3, vector_extensions
    ldr w3, [x3, #:lo12:vector_extensions]
    mov x4, #0
    tbz w3, #HAS_SME, 1f
    mrs x4, s3_3_c4_c2_2                    /* SVCR, whose lowest bit is that mode */
1:  mrs x5, fpsr
    stp x4, x5, [x29, #16]
    tbnz x4, #0, 2f
    tbnz w3, #HAS_SVE, 2f
    sub sp, sp, #32 * 16
    each_fixed_vector str
    blr x2
    each_fixed_vector ldr
    b 5f
2:  addvl sp, sp, #-17
    addvl sp, sp, #-17
    each_scalable_vector str
    tbz x4, #0, 3f
    .inst 0xD503427F                        /* smstop sm */
3:  blr x2
    ldr x4, [x29, #16]
    tbz x4, #0, 4f
    .inst 0xD503437F                        /* smstart sm */
4:  each_scalable_vector ldr
5:  ldr x5, [x29, #24]
    msr fpsr, x5
    pop_frame 32
end call_keeping_vectors

function syscall_untrapped
    landing_pad
    mov x8, x0
    ldp x4, x5, [x1, #32]
    ldp x2, x3, [x1, #16]
    ldp x0, x1, [x1]
    svc #0
    ret
end syscall_untrapped

/* The child overwrites the stack, so all that the parent needs waits in registers. */
function watched_vfork
    landing_pad
    stp x29, x30, [sp, #-16]!
    .cfi_def_cfa_offset 16
    .cfi_offset x29, -16
    .cfi_offset x30, -8
    bl vfork_begins
    ldp x29, x30, [sp], #16
    .cfi_def_cfa_offset 0
    .cfi_restore x29
    .cfi_restore x30
    mov x6, x0
    mov x7, x1
    mov x0, #0x4111                         /* CLONE_VM, CLONE_VFORK and SIGCHLD */
    mov x1, sp
    mov x8, #SYS_clone
    svc #0
    mov x2, x0
    mov x0, x6
    mov x1, x7
    b vfork_returns
end watched_vfork

function signal_entries, 6
    .set .Lslot, 0
    .rept SIGNAL_ENTRIES
    landing_pad
    mov w3, #.Lslot
    b 1f
    .balign SIGNAL_ENTRY_BYTES
    .set .Lslot, .Lslot + 1
    .endr
1:  ldr w4, [x30]
    ldr w5, 3f
    cmp w4, w5
    b.ne 2f
    mov x1, sp                              /* the kernel sets these only under SA_SIGINFO */
    add x2, sp, #128
2:  cmp sp, x1                              /* the kernel's frame begins with the siginfo */
    cset w4, eq                             /* ARRIVAL_PLAIN, or else ARRIVAL_BY_CALL */
    b signal_arrives
3:  mov x8, #SYS_rt_sigreturn
end signal_entries
