/* A watched function starts with a jump to its stub, which pushes the point and jumps here.
 *
 * The return address moves from the stack into a scope, rbx points to that scope, and the function
 * is called with the stack as its caller left it. Every other register is kept in both directions,
 * because a compiler that sees the function may rely on the ones that it does not touch. */
#include "machine/trampoline_layout.h"
#include "machine/x86_64/macros.inc"

/* DW_CFA_expression: the register is saved at rbx + offset. */
.macro saved_in_scope column, offset
    .cfi_escape 0x10, \column, 3, 0x73, \offset | 0x80, 0
.endm

/* As thread_has_unread_faults, with the marks at %fs:(\marks). */
.macro if_faults_are_unread marks, scratch, target
    mov %fs:MARKS_FAULT_LINK(%\marks), %\scratch
    test %\scratch, %\scratch
    jz .Lnone\@
    add (%\scratch), %\scratch
    mov (%\scratch), %\scratch
    cmp %fs:MARKS_FAULTS_SEEN(%\marks), %\scratch
    jne \target
.Lnone\@:
.endm

/* For the spare scope at rax, with the thread's lists at %fs:(%rcx). A signal handler that runs
 * meanwhile leaves both lists as it found them. Stores are what this costs, so a spare scope comes
 * with no notes and no outer scope. */
.macro take_scope scratch
    mov SCOPE_NEXT_SPARE(%rax), %\scratch
    mov %\scratch, %fs:THREAD_SPARE_SCOPES(%rcx)
.endm

.macro fill_scope
    mov %rbx, SCOPE_SAVED_REGISTER(%rax)
    mov 32(%rsp), %rdx
    mov %rdx, SCOPE_RETURN_ADDRESS(%rax)
    lea 32(%rsp), %rdx
    mov %rdx, SCOPE_SLOT(%rax)
    mov 24(%rsp), %rdx
    mov %rdx, SCOPE_POINT(%rax)
    mov POINT_CODE(%rdx), %rdx
    mov %rdx, SCOPE_CODE(%rax)
.endm

.macro make_spare_and_return
    mov %fs:THREAD_SPARE_SCOPES(%rcx), %rax
    mov %rax, SCOPE_NEXT_SPARE(%rbx)
    mov %rbx, %rax
    .cfi_remember_state
    mov SCOPE_SAVED_REGISTER(%rbx), %rbx
    .cfi_restore 3
    mov %rax, %fs:THREAD_SPARE_SCOPES(%rcx)
    restore rcx, rax
    ret
    .cfi_restore_state
.endm

.macro slowly_unless_rdx_is member
    cmp %fs:\member(%rcx), %rdx
    jne .Lenter_slowly
.endm

function trampoline, 6
    .cfi_def_cfa_offset 16
    save rax, rcx, rdx                      /* the point is at 24, the return address at 32 */
    mov trampoline_users + HOOK_MARKS(%rip), %rcx
    cmpb $0, %fs:MARKS_INSIDE(%rcx)
    jne .Lenter_slowly
    if_faults_are_unread rcx, rdx, .Lenter_slowly
    mov trampoline_users + HOOK_SCOPES(%rip), %rcx
    cmpq $0, %fs:THREAD_SCOPES(%rcx)
    jne .Lenter_slowly
    mov 24(%rsp), %rdx
    mov POINT_QUICK_PATH(%rdx), %rdx
    mov PATH_LANE_PLACE(%rdx), %edx
    test %edx, %edx
    jz .Lenter_wait
    mov %fs:THREAD_LANE(%rcx), %rax
    test %rax, %rax
    jz .Lenter_slowly
    lea (%rax, %rdx, 8), %rdx
    mov %fs:THREAD_SPARE_SCOPES(%rcx), %rax
    test %rax, %rax
    jz .Lenter_slowly
    .cfi_remember_state

    save rsi
    take_scope rsi
    restore rsi
    incq (%rdx)
    mov (%rdx), %rdx
    bts $63, %rdx /* COUNTED_IN_LANE */
    mov %rdx, SCOPE_NUMBER(%rax)
    fill_scope
    mov 24(%rsp), %rdx
    mov POINT_QUICK_PATH(%rdx), %rdx
    mov %rdx, SCOPE_PATH(%rax)
    mov %rax, %fs:THREAD_SCOPES(%rcx)
    mov trampoline_users + HOOK_MARKS(%rip), %rcx
    movw $0x101, %fs:MARKS_WATCHED(%rcx)    /* and MARKS_MAY_BE_HOT */

.Lcall:
    mov %rax, %rbx
    saved_in_scope 3, SCOPE_SAVED_REGISTER
    restore rdx, rcx, rax
    add $16, %rsp
    .cfi_def_cfa_offset 0
    .cfi_escape 0x16, 7, 2, 0x77, 8         /* rsp + 8; see watched_call */
    .cfi_restore 3
    saved_in_scope 16, SCOPE_BRIDGE
    call *SCOPE_CODE(%rbx)
    .globl trampoline_return
    .hidden trampoline_return
trampoline_return:
    push SCOPE_RETURN_ADDRESS(%rbx)
    .cfi_def_cfa_offset 8
    .cfi_restore 7
    .cfi_offset 16, -8
    saved_in_scope 3, SCOPE_SAVED_REGISTER
    save rax, rcx
    mov trampoline_users + HOOK_MARKS(%rip), %rcx
    if_faults_are_unread rcx, rax, .Lleave_slowly
    mov trampoline_users + HOOK_SCOPES(%rip), %rcx
    cmp %rbx, %fs:THREAD_SCOPES(%rcx)
    jne .Lleave_slowly
    movzwl SCOPE_NEEDS_CARE(%rbx), %eax
    or SCOPE_NOTES(%rbx), %rax
    or SCOPE_OUTER(%rbx), %rax
    jnz .Lleave_nested
    mov %rax, %fs:THREAD_SCOPES(%rcx)
    mov trampoline_users + HOOK_MARKS(%rip), %rcx
    cmp %eax, %fs:MARKS_INSIDE(%rcx) /* and the next three */
    setnz %ah
    mov %ax, %fs:MARKS_WATCHED(%rcx)
    mov trampoline_users + HOOK_SCOPES(%rip), %rcx
    make_spare_and_return

.Lleave_nested:
    cmp $SCOPE_QUICK_WAIT, %rax
    jne 1f
    movq $0, %fs:THREAD_SCOPES(%rcx)
    movw $0, SCOPE_NEEDS_CARE(%rbx)
    mov trampoline_users + HOOK_MARKS(%rip), %rax
    movb $1, %fs:MARKS_CYCLING(%rax)
    movw $0x100, %fs:MARKS_WATCHED(%rax) /* and MARKS_MAY_BE_HOT */
    make_spare_and_return

1:  movzwl SCOPE_NEEDS_CARE(%rbx), %eax
    or SCOPE_NOTES(%rbx), %rax
    jnz .Lleave_slowly
    mov SCOPE_OUTER(%rbx), %rax
    mov %rax, %fs:THREAD_SCOPES(%rcx)
    movq $0, SCOPE_OUTER(%rbx)
    make_spare_and_return

.Lleave_slowly:
    save rdx, rsi, rdi, r8, r9, r10, r11
    mov %rbx, %rdi
    mov SCOPE_SAVED_REGISTER(%rbx), %rbx
    .cfi_restore 3
    call *trampoline_users + HOOK_LEAVE(%rip)
    restore r11, r10, r9, r8, rdi, rsi, rdx, rcx, rax
    ret

/* A clean cycle that ends where the last one did only needs counting. */
.Lenter_wait:
    .cfi_restore_state
    mov 24(%rsp), %rdx
    slowly_unless_rdx_is THREAD_WAIT_POINT
    lea 32(%rsp), %rdx
    slowly_unless_rdx_is THREAD_WAIT_SLOT
    mov 32(%rsp), %rdx
    slowly_unless_rdx_is THREAD_WAIT_RETURN_ADDRESS
    .irp offset, 0, 16
    mov %fs:THREAD_WAIT_WORDS + \offset(%rcx), %rdx
    mov (%rdx), %rdx
    slowly_unless_rdx_is THREAD_WAIT_WORDS+\offset+8
    .endr
    mov %fs:THREAD_SPARE_SCOPES(%rcx), %rax
    test %rax, %rax
    jz .Lenter_slowly
    take_scope rdx
    mov %fs:THREAD_WAIT_COUNT(%rcx), %rdx
    incq (%rdx)
    fill_scope
    movq $0, SCOPE_PATH(%rax)
    movw $SCOPE_QUICK_WAIT, SCOPE_NEEDS_CARE(%rax)
    mov %rax, %fs:THREAD_SCOPES(%rcx)
    mov trampoline_users + HOOK_MARKS(%rip), %rcx
    cmpw $0, %fs:MARKS_LABELLED(%rcx)
    movb $0, %fs:MARKS_CYCLING(%rcx)
    setnz %fs:MARKS_MAY_BE_HOT(%rcx)
    jmp .Lcall

.Lenter_slowly:
    save rsi, rdi, r8, r9, r10, r11
    mov 72(%rsp), %rdi
    lea 80(%rsp), %rsi
    mov %rbx, %rdx
    call *trampoline_users + HOOK_ENTER(%rip)
    restore r11, r10, r9, r8, rdi, rsi
    test $SCOPE_GIVEN_BACK, %al
    jz 1f
    mov SCOPE_RETURN_ADDRESS(%rbx), %rax
    mov %rax, 32(%rsp)
    mov SCOPE_SAVED_REGISTER(%rbx), %rbx
    xor %eax, %eax
1:  test %rax, %rax
    jnz .Lcall
    mov 24(%rsp), %rax
    mov POINT_CODE(%rax), %rax
    mov %rax, 24(%rsp)
    restore rdx, rcx, rax
    add $8, %rsp
    .cfi_adjust_cfa_offset -8
    jmp *-8(%rsp)
end trampoline

/* Never runs. The trampoline has no room on the stack, so its caller's rsp is its own, and libgcc
 * tells frames apart by their CFA. The caller's CFA must therefore be rsp + 8 for an unwinder that
 * obeys a rule for rsp, and rsp for one such as libunwind that takes the CFA for rsp. The trampoline
 * claims to return here, with a rule that leaves rsp 8 higher in just the first kind. */
function watched_call
    .cfi_def_cfa_offset 0
    .cfi_escape 0x16, 7, 2, 0x77, 0x78      /* DW_CFA_val_expression: rsp - 8 */
    saved_in_scope 3, SCOPE_SAVED_REGISTER
    saved_in_scope 16, SCOPE_RETURN_ADDRESS
    ud2
    .globl trampoline_bridge
    .hidden trampoline_bridge
trampoline_bridge:
    ud2
end watched_call

function call_watched
    push 8(%rsp)
    .cfi_adjust_cfa_offset 8
    jmp trampoline
end call_watched

function thunks, 6
    .set .Lindex, 0
    .rept MOST_THUNKS
    push thunk_targets + .Lindex * TARGET_BYTES + TARGET_POINT(%rip)
    .cfi_def_cfa_offset 16
    mov thunk_targets + .Lindex * TARGET_BYTES + TARGET_FUNCTION(%rip), %r11
    test %r11, %r11
    jz trampoline
    jmp call_target
    .balign THUNK_BYTES
    .cfi_def_cfa_offset 8
    .set .Lindex, .Lindex + 1
    .endr
end thunks

function call_target
    .cfi_def_cfa_offset 16
    call *%r11
    add $8, %rsp
    .cfi_def_cfa_offset 8
    ret
end call_target

    .bss
    .globl thunk_targets
    .hidden thunk_targets
    .p2align 4
thunk_targets:
    .zero MOST_THUNKS * TARGET_BYTES
