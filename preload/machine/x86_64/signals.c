#include "machine/signals.h"

#include "machine/x86_64/signal_frame.h"
#include "support/numbers.h"

_Static_assert(offsetof(ucontext_t, uc_stack.ss_sp) == CONTEXT_STACK_START &&
                   offsetof(ucontext_t, uc_stack.ss_size) == CONTEXT_STACK_SIZE &&
                   offsetof(ucontext_t, uc_sigmask) + sizeof(signal_bits) == CONTEXT_BYTES &&
                   SIGSYS == SIGNAL_OF_TRAPS,
               "as the entries read them");

#pragma GCC visibility push(hidden)
extern const char signal_entries_end[], signal_entry_blocks[], signal_entry_blocked[];
#pragma GCC visibility pop

/* The kernel says how much XSAVE has written in the spare bytes of FXSAVE's part. */
static size_t vector_bytes(const struct _libc_fpstate *vectors) {
    const struct _fpx_sw_bytes *note =
        (const struct _fpx_sw_bytes *)((const char *)(vectors + 1) - sizeof *note);
    return note->magic1 == FP_XSTATE_MAGIC1 ? note->extended_size : sizeof *vectors;
}

ucontext_t *signal_frame_copy(const ucontext_t *context, uintptr_t top, uintptr_t lowest) {
    enum { VECTOR_ALIGNMENT = 64 };
    const char *start = (const char *)context - sizeof(uintptr_t);
    size_t size = vector_bytes(context->uc_mcontext.fpregs);
    size_t head = (size_t)((const char *)context->uc_mcontext.fpregs - start);
    uintptr_t vectors = round_down(top - size, VECTOR_ALIGNMENT);
    if (vectors - head <= lowest)
        return NULL;
    char *moved = memcpy((void *)(vectors - head), start, head + size);
    ucontext_t *copy = (ucontext_t *)(moved + sizeof(uintptr_t));
    copy->uc_mcontext.fpregs = (fpregset_t)vectors;
    return copy;
}

ucontext_t *signal_entry_interrupted(const ucontext_t *context) {
    const char *place = (const char *)context->uc_mcontext.gregs[REG_RIP];
    bool is_entry = (place >= signal_entries && place < signal_entries_end) ||
                    (place >= signal_entry_blocks && place < signal_entry_blocked);
    return is_entry ? (ucontext_t *)(context->uc_mcontext.gregs[REG_RSP] + sizeof(uintptr_t))
                    : NULL;
}

/* An entry keeps the frame's address in these, and may go either way with any other. */
void signal_entry_follow(ucontext_t *context, const ucontext_t *copy) {
    enum { FRAME_BYTES = 512 };
    static const int places[] = {REG_RAX, REG_RSI, REG_RDX, REG_RSP};
    greg_t *saved = context->uc_mcontext.gregs;
    greg_t old = saved[REG_RSP];
    for (size_t index = 0; index < COUNT_OF(places); index++)
        if (saved[places[index]] >= old - RED_ZONE && saved[places[index]] < old + FRAME_BYTES)
            saved[places[index]] += (greg_t)copy - (greg_t)sizeof(uintptr_t) - old;
}
