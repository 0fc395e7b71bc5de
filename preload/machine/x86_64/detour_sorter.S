/* A pattern that detour.c copies into stubs. It never runs here.
 *
 * A function with no room for a jump has its bytes replaced by marks, `push %rsp`, and runs on into
 * the jump of the code that follows it. Behind that jump, this tells the two callers apart: each
 * mark has left a word that points to the next one, which no return address does. It keeps the red
 * zone, the flags and every register, since the other caller may be a loop. */
#include "machine/functions.inc"

.macro restore
    pop %rcx
    pop %rax
    popf
.endm

    .section .rodata
label sorter
    lea -128(%rsp), %rsp
    pushf
    push %rax
    push %rcx
    lea 152(%rsp), %rax
    mov $0, %ecx
label sorter_after_count
1:  add $8, %rax
    cmp %rax, -8(%rax)
    jne .Lunmarked
    loop 1b
    lea 152(%rsp), %rcx
2:  movq $0, (%rcx)                         /* or a later frame could seem to be marked */
    add $8, %rcx
    cmp %rax, %rcx
    jne 2b
    restore
    lea 128(%rsp), %rsp
    lea 0x1000(%rsp), %rsp
label sorter_after_marked_bytes
    .byte 0xE9, 0, 0, 0, 0                  /* jmp */
label sorter_after_distance
.Lunmarked:
    restore
    lea 128(%rsp), %rsp
    jmp *3f(%rip)
3:  .quad 0                                 /* where the jump led before; see patch_apply */
label sorter_end

    .section .note.GNU-stack, "", @progbits
