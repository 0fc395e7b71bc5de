/* Carries out in memory what detour.c has planned. */
#include "machine/aarch64/instruction.h"
#include "machine/aarch64/trampoline.h"
#include "machine/plan.h"

/* Its pages have no branch target identification, so it needs no landing pads. */
typedef struct stub_header {
    instruction before[2]; /* only as many as the point needs, from the end */
    instruction push, load_point, load_trampoline, branch;
    const void *point, *trampoline;
    instruction unused, pop; /* the trampoline comes back here if the call gets no scope */
} stub_header;
_Static_assert(sizeof(stub_header) == STUB_HEADER_BYTES, "the code follows `pop`");

void patch_write_stub(char *stub, const void *point, const planned_point *plan, uintptr_t bias) {
    stub_header *header = (stub_header *)stub;
    *header = (stub_header){
        .before = {0, plan->patch.authentication},
        .push = 0xA98047F0 | (-STUB_FRAME / 8 & 127) << 15, /* stp x16, x17, [sp, #-STUB_FRAME]! */
        .load_point = 0x58000070,                           /* ldr x16, point */
        .load_trampoline = 0x58000091,                      /* ldr x17, trampoline */
        .branch = 0xD61F0220,                               /* br x17 */
        .point = point,
        .trampoline = trampoline,
        .pop = 0xA8C047F0 | STUB_FRAME / 8 << 15}; /* ldp x16, x17, [sp], #STUB_FRAME */
    if (plan->patch.condition) {
        header->before[0] = aimed_at(plan->patch.condition, 0, sizeof header->before);
        header->before[1] =
            aimed_at(OP_B, (uintptr_t)&header->before[1], bias + plan->address + INSTRUCTION_BYTES);
    }
    char *code = stub + STUB_HEADER_BYTES;
    for (size_t index = 0; index < plan->patch.fixup_count; index++) {
        instruction *place = (instruction *)(code + plan->patch.fixup_places[index]);
        *place = aimed_at(*place, (uintptr_t)place, bias + plan->patch.fixup_targets[index]);
    }
    __builtin___clear_cache(stub, code + plan->code_length);
}

uint64_t patch_origin(const planned_point *plan, size_t offset) {
    (void)offset;
    return plan->address;
}

size_t patch_pushed_in_header(size_t offset) {
    return offset > offsetof(stub_header, push) ? STUB_FRAME : 0;
}

bool patch_fits(const planned_point *plan, uintptr_t bias) {
    return *(const instruction *)(bias + plan->address) == plan->patch.expected;
}

void patch_apply(const planned_point *plan, uintptr_t bias, const char *stub) {
    const stub_header *header = (const stub_header *)stub;
    const instruction *first = plan->patch.condition        ? &header->before[0]
                               : plan->patch.authentication ? &header->before[1]
                                                            : &header->push;
    instruction *place = (instruction *)(bias + plan->address);
    __atomic_store_n(place, aimed_at(OP_B, (uintptr_t)place, (uintptr_t)first), __ATOMIC_RELEASE);
    __builtin___clear_cache((char *)place, (char *)(place + 1));
}

/* No patch here is a trap. */
bool patch_follow_trap(ucontext_t *context, const char *(*stub_at)(uintptr_t address)) {
    (void)context, (void)stub_at;
    return false;
}
