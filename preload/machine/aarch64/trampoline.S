/* A watched function starts with a branch to its stub, which frees two registers and branches here.
 *
 * The return address moves from x30 into a scope, x19 points to that scope, and the function is
 * called with the stack as its caller left it. Every other register, and the flags, are kept in both
 * directions: a compiler that sees the function may rely on those that it does not touch, and the
 * loader's helpers for thread-local variables promise all of them.
 *
 * A call's slot is the word below the caller's stack pointer. It holds the return address only until
 * the function starts. */
#include "machine/aarch64/macros.inc"
#include "machine/aarch64/trampoline.h"
#include "machine/trampoline_layout.h"

#define SLOT (STUB_FRAME - 8)
#define STACK_COLUMN 31
#define SPILL 144 /* the frame in which the other registers wait for a hook */

/* DW_CFA_expression: the register is saved at x19 + offset. */
.macro saved_in_scope column, offset
    .cfi_escape 0x10, \column, 3, 0x83, (\offset & 0x7F) | 0x80, \offset >> 7
.endm

/* DW_CFA_val_expression: sp + 8, as watched_call explains, but sp if the scope returns to the kernel's
 * way back from a signal handler. libgcc knows that by its code, and finds its frame by the CFA. */
.macro rule_for_bridged_stack
    .cfi_escape 0x16, STACK_COLUMN, 37, 0x8F, 8
    .cfi_escape 0x83, SCOPE_RETURN_ADDRESS, 0x06                /* the return address */
    .cfi_escape 0x12, 0x30, 0x29, 0x28, 25, 0                   /* if it is 0, subtract that */
    .cfi_escape 0x12, 0x94, 4, 0x0C, 0x68, 0x11, 0x80, 0xD2, 0x29   /* is mov x8, #139 there? */
    .cfi_escape 0x16, 0x14, 0x32, 0x24, 0x22                    /* only then read further */
    .cfi_escape 0x94, 4, 0x0C, 0x01, 0x00, 0x00, 0xD4, 0x29     /* is svc #0 there? */
    .cfi_escape 0x1A, 0x33, 0x24, 0x1C                          /* if both, subtract 8 */
.endm

.macro store_in_scope first, first_offset, second, second_offset
    .if \second_offset == \first_offset + 8
    stp \first, \second, [x19, #\first_offset]
    .else
    str \first, [x19, #\first_offset]
    str \second, [x19, #\second_offset]
    .endif
.endm

/* The thread's marks to x14, and its lists of scopes to x15. Changes x17. */
.macro find_thread
    adrp x14, trampoline_users + HOOK_MARKS
    add x14, x14, #:lo12:trampoline_users + HOOK_MARKS
    ldp x14, x15, [x14]
    mrs x17, tpidr_el0
    add x14, x14, x17
    add x15, x15, x17
.endm

.macro each_spilled operation
    \operation x0, x1, [sp]
    \operation x2, x3, [sp, #16]
    \operation x4, x5, [sp, #32]
    \operation x6, x7, [sp, #48]
    \operation x8, x9, [sp, #64]
    \operation x10, x11, [sp, #80]
    \operation x12, x13, [sp, #96]
    \operation x16, x18, [sp, #112]
.endm

/* x30 goes along, as a sign to others that the scope is alive; see scopes/traces.c. */
.macro spill
    sub sp, sp, #SPILL
    .cfi_adjust_cfa_offset SPILL
    each_spilled stp
    mrs x17, nzcv
    stp x17, x30, [sp, #128]
.endm

/* The result goes to x17. */
.macro call_hook_and_reload hook
    adrp x17, trampoline_users + \hook
    ldr x17, [x17, #:lo12:trampoline_users + \hook]
    blr x17
    ldr x17, [sp, #128]
    msr nzcv, x17
    mov x17, x0
    each_spilled ldp
    add sp, sp, #SPILL
    .cfi_adjust_cfa_offset -SPILL
.endm

/* As thread_has_unread_faults, with the marks at x14. Changes x17. */
.macro if_faults_are_unread scratch, target
    ldr x17, [x14, #MARKS_FAULT_LINK]
    cbz x17, .Lnone\@
    ldr \scratch, [x17]
    ldr \scratch, [x17, \scratch]
    ldr x17, [x14, #MARKS_FAULTS_SEEN]
    eor x17, x17, \scratch
    cbnz x17, \target
.Lnone\@:
.endm

/* Counts the call at x17, and fills in the spare scope at x19. A signal handler that runs meanwhile
 * leaves both lists as it found them. */
.macro take_scope
    ldr x30, [x19, #SCOPE_NEXT_SPARE]
    str x30, [x15, #THREAD_SPARE_SCOPES]
    ldr x30, [x17]
    add x30, x30, #1
    str x30, [x17]
    orr x30, x30, #1 << 63                  /* COUNTED_IN_LANE */
    store_in_scope x30, SCOPE_NUMBER, xzr, SCOPE_NOTES
    ldp x17, x30, [sp, #SLOT - 8]
    store_in_scope x30, SCOPE_RETURN_ADDRESS, x17, SCOPE_SAVED_REGISTER
    add x17, sp, #SLOT
    store_in_scope x17, SCOPE_SLOT, xzr, SCOPE_OUTER
    ldr x30, [x16, #POINT_CODE]
    store_in_scope x16, SCOPE_POINT, x30, SCOPE_CODE
.endm

.macro slowly_unless_x17_is other
    eor x17, x17, \other
    cbnz x17, .Lenter_slowly
.endm

function trampoline, 6
    .cfi_def_cfa_offset STUB_FRAME
    landing_pad
    stp x14, x15, [sp, #16]
    stp x19, x30, [sp, #SLOT - 8]
    .cfi_offset x19, -16
    .cfi_offset x30, -8
    find_thread
    if_faults_are_unread x30, .Lenter_slowly
    ldrb w17, [x14, #MARKS_INSIDE]
    ldr x30, [x15, #THREAD_SCOPES]
    orr x17, x17, x30
    cbnz x17, .Lenter_slowly
    ldr x17, [x16, #POINT_QUICK_PATH]
    ldr w17, [x17, #PATH_LANE_PLACE]
    cbz w17, .Lenter_wait
    ldr x30, [x15, #THREAD_LANE]
    cbz x30, .Lenter_slowly
    add x17, x30, x17, lsl #3
    ldr x19, [x15, #THREAD_SPARE_SCOPES]
    cbz x19, .Lenter_slowly
    .cfi_remember_state

    take_scope
    ldr x17, [x16, #POINT_QUICK_PATH]
    str x17, [x19, #SCOPE_PATH]
    str x19, [x15, #THREAD_SCOPES]
    mov w17, #1
    strb w17, [x14, #MARKS_WATCHED]
    strb w17, [x14, #MARKS_MAY_BE_HOT]

.Lcall:
    ldp x14, x15, [sp, #16]
    ldp x16, x17, [sp], #STUB_FRAME
    .cfi_def_cfa_offset 0
    rule_for_bridged_stack
    .cfi_restore x19
    saved_in_scope 30, SCOPE_BRIDGE
    blr x30
    .globl trampoline_return
    .hidden trampoline_return
trampoline_return:
    .cfi_restore sp
    saved_in_scope 19, SCOPE_SAVED_REGISTER
    saved_in_scope 30, SCOPE_RETURN_ADDRESS
    stp x16, x17, [sp, #-STUB_FRAME]!
    .cfi_def_cfa_offset STUB_FRAME
    stp x14, x15, [sp, #16]
    find_thread
    if_faults_are_unread x16, .Lleave_slowly
    ldr x16, [x15, #THREAD_SCOPES]
    ldr x17, [x19, #SCOPE_NOTES]
    eor x16, x16, x19
    orr x16, x16, x17
    cbnz x16, .Lleave_slowly
    ldrh w17, [x19, #SCOPE_NEEDS_CARE]
    cbnz w17, .Lleave_wait
    ldr x16, [x19, #SCOPE_OUTER]
    str x16, [x15, #THREAD_SCOPES]
    cbnz x16, 2f
    strb wzr, [x14, #MARKS_WATCHED]
    ldr w17, [x14, #MARKS_INSIDE] /* and the next three */
    cbnz w17, 2f
    strb wzr, [x14, #MARKS_MAY_BE_HOT]
2:  ldr x16, [x15, #THREAD_SPARE_SCOPES]
    str x16, [x19, #SCOPE_NEXT_SPARE]
    mov x16, x19
    .cfi_remember_state
    ldp x30, x19, [x16, #SCOPE_RETURN_ADDRESS]
    .cfi_restore x19
    .cfi_restore x30
    str x16, [x15, #THREAD_SPARE_SCOPES]
.Lreturn:
    ldp x14, x15, [sp, #16]
    ldp x16, x17, [sp], #STUB_FRAME
    .cfi_def_cfa_offset 0
    ret

.Lleave_wait:
    .cfi_restore_state
    eor w17, w17, #SCOPE_QUICK_WAIT
    cbnz w17, .Lleave_slowly
    str xzr, [x15, #THREAD_SCOPES]
    strh wzr, [x19, #SCOPE_NEEDS_CARE]
    mov w17, #1
    strb w17, [x14, #MARKS_CYCLING]
    strb wzr, [x14, #MARKS_WATCHED]
    strb w17, [x14, #MARKS_MAY_BE_HOT]
    b 2b

.Lleave_slowly:
    ldp x15, x14, [x19, #SCOPE_RETURN_ADDRESS]
    stp x14, x15, [sp, #SLOT - 8]
    .cfi_offset x19, -16
    .cfi_offset x30, -8
    spill
    mov x0, x19
    call_hook_and_reload HOOK_LEAVE
    ldp x19, x30, [sp, #SLOT - 8]
    b .Lreturn

/* A clean cycle that ends where the last one did only needs counting. */
.Lenter_wait:
    .cfi_restore_state
    ldp x17, x19, [x15, #THREAD_WAIT_POINT]
    slowly_unless_x17_is x16
    add x17, sp, #SLOT
    slowly_unless_x17_is x19
    ldr x17, [x15, #THREAD_WAIT_RETURN_ADDRESS]
    ldr x19, [sp, #SLOT]
    slowly_unless_x17_is x19
    .irp offset, 0, 16
    ldp x17, x19, [x15, #THREAD_WAIT_WORDS + \offset]
    ldr x17, [x17]
    slowly_unless_x17_is x19
    .endr
    ldr x19, [x15, #THREAD_SPARE_SCOPES]
    cbz x19, .Lenter_slowly
    ldr x17, [x15, #THREAD_WAIT_COUNT]
    take_scope
    str xzr, [x19, #SCOPE_PATH]
    mov w17, #SCOPE_QUICK_WAIT
    strh w17, [x19, #SCOPE_NEEDS_CARE]
    str x19, [x15, #THREAD_SCOPES]
    strb wzr, [x14, #MARKS_CYCLING]
    ldrh w17, [x14, #MARKS_LABELLED]
    cbnz w17, .Lcall
    strb wzr, [x14, #MARKS_MAY_BE_HOT]
    b .Lcall

.Lenter_slowly:
    ldr x30, [x16, #POINT_CODE]
    spill
    mov x0, x16
    add x1, sp, #SPILL + SLOT
    ldr x2, [sp, #SPILL + SLOT - 8]
    call_hook_and_reload HOOK_ENTER
    tbz x17, #0, 1f                         /* SCOPE_GIVEN_BACK */
    ldur x30, [x17, #SCOPE_RETURN_ADDRESS - SCOPE_GIVEN_BACK]
    ldur x19, [x17, #SCOPE_SAVED_REGISTER - SCOPE_GIVEN_BACK]
    stp x19, x30, [sp, #SLOT - 8]
    mov x17, #0
1:  ldr x30, [x16, #POINT_CODE]
    mov x19, x17
    cbnz x19, .Lcall
    mov x16, x30
    ldr x17, [sp, #8]
    mov x14, sp
    eor x17, x17, x14
    ldp x14, x15, [sp, #16]
    ldp x19, x30, [sp, #SLOT - 8]
    .cfi_restore x19
    .cfi_restore x30
    cbz x17, 1f
    sub x16, x16, #4                        /* the stub's last instruction, which ends the frame */
    br x16
1:  add sp, sp, #STUB_FRAME
    .cfi_def_cfa_offset 0
    br x16
end trampoline

.if SCOPE_SAVED_REGISTER != SCOPE_RETURN_ADDRESS + 8 || HOOK_SCOPES != HOOK_MARKS + 8 || \
    THREAD_WAIT_SLOT != THREAD_WAIT_POINT + 8
.error "these are loaded as pairs"
.endif

/* Never runs. The trampoline has no room on the stack, so its caller's sp is its own, and libgcc
 * tells frames apart by their CFA. The caller's CFA must therefore be sp + 8 for an unwinder that
 * obeys a rule for sp, and sp for one such as libunwind that takes the CFA for sp. The trampoline
 * claims to return here, with a rule that leaves sp 8 higher in just the first kind. */
function watched_call
    .cfi_escape 0x16, STACK_COLUMN, 5, 0x8F, 0, 0x09, 0xF0, 0x1A    /* DW_CFA_val_expression: sp & -16 */
    saved_in_scope 19, SCOPE_SAVED_REGISTER
    saved_in_scope 30, SCOPE_RETURN_ADDRESS
    udf #0
    .globl trampoline_bridge
    .hidden trampoline_bridge
trampoline_bridge:
    udf #0
end watched_call

/* With the frame's own address in place of x17, the trampoline knows that there is no stub. */
function call_watched
    landing_pad
    sub sp, sp, #STUB_FRAME
    .cfi_def_cfa_offset STUB_FRAME
    mov x17, sp
    stp xzr, x17, [sp]
    mov x16, x6
    b trampoline
end call_watched

function thunks, 6
    .set .Lindex, 0
    .rept MOST_THUNKS
    landing_pad
    adrp x17, thunk_targets + .Lindex * TARGET_BYTES
    add x17, x17, #:lo12:thunk_targets + .Lindex * TARGET_BYTES
    b follow_target
    .balign THUNK_BYTES
    .set .Lindex, .Lindex + 1
    .endr
end thunks

/* A branch does not order later loads after the one that gave its target. That holds for the
 * caller's load of the thunk, and for its function: either may just have been set. */
function follow_target
    dmb ishld
    ldr x6, [x17, #TARGET_POINT]
    add x17, x17, #TARGET_FUNCTION
    ldar x17, [x17]
    cbz x17, call_watched
    br x17
end follow_target

    .bss
    .globl thunk_targets
    .hidden thunk_targets
    .p2align 4
thunk_targets:
    .zero MOST_THUNKS * TARGET_BYTES
