/* Linux calls this syscall user dispatch, and has had it since 5.11. */
#include "machine/syscalls.h"

#include "machine/x86_64/syscall_stubs.h"
#include "support/numbers.h"

#include <asm/prctl.h>
#include <errno.h>
#include <linux/audit.h>
#include <stdatomic.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

enum { INSTRUCTION_BYTES = 2, MOVE_BYTES = 5, MOVE_TO_EAX = 0xB8, JUMP = 0xE9 };

int syscalls_trap(const bool *selector) {
    uintptr_t start = (uintptr_t)untrapped_start;
    if (!selector)
        return (int)-KERNEL_CALL(SYS_prctl, PR_SET_SYSCALL_USER_DISPATCH, PR_SYS_DISPATCH_OFF);
    return (int)-KERNEL_CALL(SYS_prctl, PR_SET_SYSCALL_USER_DISPATCH, PR_SYS_DISPATCH_ON, start,
                             (uintptr_t)untrapped_end - start, (uintptr_t)selector);
}

trapped_call syscall_take(const siginfo_t *info, ucontext_t *context) {
    static const int places[] = {REG_RDI, REG_RSI, REG_RDX, REG_R10, REG_R8, REG_R9};
    greg_t *saved = context->uc_mcontext.gregs;
    trapped_call call = {.number = info->si_syscall,
                         .site = (uintptr_t)saved[REG_RIP],
                         .is_foreign = info->si_arch != AUDIT_ARCH_X86_64};
    for (size_t index = 0; index < COUNT_OF(places); index++)
        call.arguments[index] = (uintptr_t)saved[places[index]];
    saved[REG_RIP] -= INSTRUCTION_BYTES;
    return call;
}

bool syscall_resume(const trapped_call *call, ucontext_t *context) {
    size_t first = call->is_foreign ? NATIVE_STUBS : 0;
    size_t count = call->is_foreign ? FOREIGN_STUBS : NATIVE_STUBS;
    size_t hash = hash_word(0, call->site) >> 32;
    for (size_t tried = 0; tried < count; tried++) {
        size_t stub = first + (hash + tried) % count;
        uintptr_t site = syscall_sites[stub];
        if ((!site && atomic_compare_exchange_strong(&syscall_sites[stub], &site, call->site)) ||
            site == call->site) {
            context->uc_mcontext.gregs[REG_RIP] = (greg_t)(syscall_stubs + stub * STUB_BYTES);
            return true;
        }
    }
    return false;
}

void syscall_resume_emulated(const trapped_call *call, ucontext_t *context) {
    context->uc_mcontext.gregs[REG_RCX] = (greg_t)call->site;
    context->uc_mcontext.gregs[REG_RIP] = (greg_t)syscall_after_trap;
}

void syscall_complete(const trapped_call *call, ucontext_t *context, long result) {
    context->uc_mcontext.gregs[REG_RIP] = (greg_t)call->site;
    context->uc_mcontext.gregs[REG_RAX] = result;
}

uint8_t *syscall_site_find(uint8_t *code, size_t size, long number) {
    const uint8_t site[] = {MOVE_TO_EAX, (uint8_t)number, (uint8_t)(number >> 8), 0, 0, 0x0F, 0x05};
    return memmem(code, size, site, sizeof site);
}

/* The move becomes a jump, and the instruction after it stays. */
void syscall_site_divert(uint8_t *site, uint8_t *stub) {
    struct __attribute__((packed)) {
        uint8_t move[MOVE_BYTES], move_to_rcx[2];
        const uint8_t *after;
        uint8_t jump_by_next_word[6];
        const char *target;
    } code = {
        {0}, {0x48, 0xB9}, site + MOVE_BYTES + INSTRUCTION_BYTES, {0xFF, 0x25}, syscall_at_site};
    _Static_assert(sizeof code <= SYSCALL_SITE_STUB_BYTES, "it fits");
    memcpy(code.move, site, MOVE_BYTES);
    memcpy(stub, &code, sizeof code);
    int32_t distance = (int32_t)(stub - (site + MOVE_BYTES));
    memcpy(site + 1, &distance, sizeof distance);
    site[0] = JUMP;
}

bool syscall_defeats_traps(const trapped_call *call) {
    enum { X32 = 1 << 30, X32_SIGACTION = X32 + 512, X32_SIGALTSTACK = X32 + 525 };
    /* signal, sigaction, ssetmask, sigprocmask, rt_sigaction, rt_sigprocmask and sigaltstack */
    static const long of_i386[] = {48, 67, 69, 126, 174, 175, 186};
    for (size_t index = 0; call->is_foreign && index < COUNT_OF(of_i386); index++)
        if (call->number == of_i386[index])
            return true;
    return !call->is_foreign &&
           ((call->number == SYS_arch_prctl && (int)call->arguments[0] == ARCH_SET_FS) ||
            call->number == X32 + SYS_rt_sigprocmask || call->number == X32_SIGACTION ||
            call->number == X32_SIGALTSTACK);
}

ucontext_t *syscall_context_restored(const ucontext_t *context) {
    return (ucontext_t *)context->uc_mcontext.gregs[REG_RSP];
}

/* 0 for an address that is in no stub. */
static uintptr_t place_at_site(uintptr_t address) {
    size_t offset = address - (uintptr_t)syscall_stubs;
    return offset / STUB_BYTES < COUNT_OF(syscall_sites)
               ? syscall_sites[offset / STUB_BYTES] - INSTRUCTION_BYTES + offset % STUB_BYTES
               : 0;
}

uintptr_t syscall_move_to_site(ucontext_t *context) {
    greg_t *address = &context->uc_mcontext.gregs[REG_RIP];
    uintptr_t place = (uintptr_t)*address;
    if (!place_at_site(place))
        return 0;
    *address = (greg_t)place_at_site(place);
    return place;
}

void syscall_move_back(ucontext_t *context, uintptr_t place) {
    greg_t *address = &context->uc_mcontext.gregs[REG_RIP];
    if (place && (uintptr_t)*address == place_at_site(place))
        *address = (greg_t)place;
}
