/* See machine/signals.h. A handler may change any register, since its frame holds the program's. */
#include "machine/signals.h"
#include "machine/x86_64/macros.inc"
#include "machine/x86_64/signal_frame.h"

#include <sys/syscall.h>

function signal_entries
    .set .Lslot, 0
    .rept SIGNAL_ENTRIES
    mov $.Lslot, %ecx
    jmp 1f
    .balign SIGNAL_ENTRY_BYTES
    .set .Lslot, .Lslot + 1
    .endr

    /* Until signals are blocked, another one may move the frame: see signal_entry_follow. */
1:  mov $ARRIVAL_BY_CALL, %r8d
    lea 8(%rsp), %rax
    cmp %rax, %rdx
    jne 2f
    mov $ARRIVAL_PLAIN, %r8d
    cmp $SIGNAL_OF_TRAPS, %edi
    je 2f
    cmpq $SIGNAL_STACK_BYTES, 8 + CONTEXT_STACK_SIZE(%rsp)
    jne 2f
    sub 8 + CONTEXT_STACK_START(%rsp), %rax
    cmp $SIGNAL_STACK_BYTES, %rax
    jae 2f
    mov %edi, %ebx
    mov %ecx, %ebp
    jmp signal_entry_blocks
2:  jmp signal_arrives
label signal_entries_end
end signal_entries

function signal_entry_has_blocked
    mov %ebx, %edi
    lea 8(%rsp), %rdx
    lea CONTEXT_BYTES(%rdx), %rsi
    mov %ebp, %ecx
    mov $ARRIVAL_MASKED, %r8d
    mov -8(%rsp), %r9
    jmp signal_arrives
end signal_entry_has_blocked

function signal_arrive_at
    .cfi_undefined rip
    lea -8(%rdi), %rsp
    mov %rcx, -8(%rsp)
    mov %esi, %ebx
    mov %edx, %ebp
    jmp signal_entry_has_blocked
end signal_arrive_at
