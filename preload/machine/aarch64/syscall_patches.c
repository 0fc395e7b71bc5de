/* Compiled to use no vector register.
 *
 * The instruction before an SVC is the one that is replaced, if that can be done. The call is then
 * made in its own place, where the kernel restarts it and where unwinders and glibc's cancellation
 * expect it. */
#include "machine/syscall_patches.h"

#include "machine/aarch64/instruction.h"
#include "machine/aarch64/syscall_hook.h"
#include "support/numbers.h"

#include <stddef.h>

_Thread_local __attribute__((tls_model("initial-exec"))) patched_thread syscall_patch_thread;

#pragma GCC visibility push(hidden)
extern const char syscall_hook[], syscall_hook_has_frame[], syscall_hook_has_saved[],
    syscall_hook_has_checked[], syscall_hook_returns[];
void syscall_hook_calls(const uintptr_t *frame);
#pragma GCC visibility pop

/* An SVC changes no register but x0, not even the flags. Go keeps a word below the stack pointer,
 * so the upper half of the frame is left alone. */
typedef struct stub {
    instruction displaced; /* not run if it is the SVC that has been replaced */
    instruction push, test[5], load_hook, call, pop;
    instruction leave[2];
    const void *hook;
    uintptr_t site;
} stub;

_Static_assert(sizeof(stub) == SYSCALL_PATCH_STUB_BYTES &&
                   offsetof(stub, site) - offsetof(stub, pop) == STUB_RETURN_TO_SITE,
               "as the hook reads it");

enum { NUMBER_REGISTER = 8, CALLER_SAVED = 19, BRANCH_TYPE = 3 << 10 };

const void *syscall_patch_find(const void *code, const void *end) {
    for (const instruction *word = code; word + 1 <= (const instruction *)end; word++)
        if (*word == OP_SVC)
            return word;
    return NULL;
}

/* It can neither fault nor tell where it is. */
static bool can_be_moved(instruction word) {
    return ((word & 0x1C000000) == 0x10000000 && !is_adr(word) && !is_adrp(word)) ||
           (word & 0x0E000000) == 0x0A000000;
}

static instruction branch(const void *from, uintptr_t to) {
    return aimed_at(OP_B, (uintptr_t)from, to);
}

bool syscall_patch_apply(uintptr_t site, void *room, const bool *own_selector) {
    instruction *call = (instruction *)(site & ~(uintptr_t)SITE_IS_LANDING);
    if (*call != OP_SVC || call[-1] == OP_MOVE_SIGRETURN)
        return *call == OP_SVC;
    uint32_t distance =
        (uint32_t)((const char *)own_selector - (const char *)__builtin_thread_pointer());
    bool stays = !(site & SITE_IS_LANDING) && can_be_moved(call[-1]);
    stub *made = room;
    *made = (stub){.displaced = stays ? call[-1] : OP_SVC,
                   .push = 0xA9BE7BF0,                             /* stp x16, x30, [sp, #-32]! */
                   .test = {0xD53BD050,                            /* mrs x16, tpidr_el0 */
                            0xB40000D0,                            /* cbz x16, pop */
                            0x91400210 | distance >> 12 << 10,     /* add x16, x16, #..., lsl 12 */
                            0x39400210 | (distance & 0xFFF) << 10, /* ldrb w16, [x16, #...] */
                            0x34000070},                           /* cbz w16, pop */
                   .load_hook = 0x580000B0,                        /* ldr x16, hook */
                   .call = 0xD63F0200,                             /* blr x16 */
                   .pop = 0xA8C27BF0,                              /* ldp x16, x30, [sp], #32 */
                   .leave = {stays ? branch(&made->leave[0], (uintptr_t)call) : OP_SVC,
                             branch(&made->leave[1], (uintptr_t)(call + 1))},
                   .hook = syscall_hook,
                   .site = (uintptr_t)call};
    __builtin___clear_cache((char *)made, (char *)(made + 1));
    instruction *place = call - stays;
    __atomic_store_n(place, branch(place, (uintptr_t)(stays ? &made->displaced : &made->push)),
                     __ATOMIC_RELEASE);
    __builtin___clear_cache((char *)place, (char *)(place + 1));
    return distance >> 24 == 0;
}

void syscall_patch_disable(void *room) {
    stub *made = room;
    if (!made->site)
        return;
    __atomic_store_n(made->test, branch(made->test, (uintptr_t)&made->pop), __ATOMIC_RELEASE);
    __builtin___clear_cache((char *)made, (char *)(made + 1));
}

void syscall_hook_calls(const uintptr_t *frame) {
    uintptr_t site = frame[HOOK_SITE / sizeof *frame];
    const uintptr_t *pushed = frame + HOOK_FRAME / sizeof *frame;
    patched_call reached = {
        {(int)frame[NUMBER_REGISTER],
         {frame[0], frame[1], frame[2], frame[3], frame[4], frame[5]},
         site + INSTRUCTION_BYTES,
         false},
        {site + 1, (uintptr_t)pushed + SYSCALL_STUB_FRAME, frame[HOOK_BASE / sizeof *frame]},
        plain_return_address(pushed[1])};
    void *stack = syscall_patch_thread.stack;
    syscall_patch_thread.stack = NULL;
    call_keeping_vectors(syscall_patch_reached, &reached);
    syscall_patch_thread.stack = stack;
}

/* The stub makes a frame even for a leaf: see IN_SYSCALL_STUB. */
registers syscall_patch_frame(registers at) {
    registers pushed = {at.address - 1 + IN_SYSCALL_STUB, at.stack - SYSCALL_STUB_FRAME, at.base};
    return (frame_kind)machine_frame_rule(pushed.address).kind <= FRAME_BY_BASE ? pushed : at;
}

/* glibc has put its return address in the context, in the place of x1. */
registers syscall_patch_past_swap(const patched_call *call) {
    const ucontext_t *saved =
        (const ucontext_t *)(call->call.arguments[2] - offsetof(ucontext_t, uc_sigmask));
    return (registers){plain_return_address(saved->uc_mcontext.regs[1]), call->at.stack,
                       call->at.base};
}

static bool is_in_hook(uintptr_t place, const char *from) {
    return place >= (uintptr_t)from && place < (uintptr_t)syscall_hook_returns;
}

static void return_from_hook(mcontext_t *saved) {
    const uintptr_t *frame = (const uintptr_t *)saved->sp;
    if (is_in_hook(saved->pc, syscall_hook_has_saved)) {
        for (size_t index = 0; index < CALLER_SAVED; index++)
            saved->regs[index] = frame[index];
        saved->regs[LINK] = frame[HOOK_LINK / sizeof *frame];
        saved->pstate = (saved->pstate & ~0xF0000000ULL) | frame[HOOK_FLAGS / sizeof *frame];
    }
    if (is_in_hook(saved->pc, syscall_hook_has_frame))
        saved->sp += HOOK_FRAME;
    saved->pstate &= ~(uint64_t)BRANCH_TYPE;
    saved->pc = saved->regs[LINK];
}

/* A stub that has yet to check its call will begin again. */
uintptr_t syscall_move_to_site(ucontext_t *context) {
    mcontext_t *saved = &context->uc_mcontext;
    bool is_unchecked =
        is_in_hook(saved->pc, syscall_hook) && !is_in_hook(saved->pc, syscall_hook_has_checked);
    if (is_in_hook(saved->pc, syscall_hook) || saved->pc == (uintptr_t)syscall_hook_returns)
        return_from_hook(saved);
    if (!syscall_patch_is_in_stub(saved->pc))
        return 0;
    size_t offset = saved->pc % sizeof(stub);
    const stub *within = (const stub *)(saved->pc - offset);
    if (offset > offsetof(stub, push) && offset <= offsetof(stub, pop)) {
        saved->regs[SCRATCH] = ((const uintptr_t *)saved->sp)[0];
        saved->regs[LINK] = ((const uintptr_t *)saved->sp)[1];
        saved->sp += SYSCALL_STUB_FRAME;
    }
    if (!offset || offset > offsetof(stub, leave)) {
        saved->pc = offset ? within->site + INSTRUCTION_BYTES : within->site - INSTRUCTION_BYTES;
        return 0;
    }
    saved->pc = within->site;
    return (uintptr_t)(is_unchecked || offset < offsetof(stub, pop) ? &within->push
                                                                    : within->leave);
}

void syscall_move_back(ucontext_t *context, uintptr_t place) {
    if (place && context->uc_mcontext.pc == ((const stub *)round_down(place, sizeof(stub)))->site)
        context->uc_mcontext.pc = place;
}
