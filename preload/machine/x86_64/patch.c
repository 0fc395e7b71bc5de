/* Carries out in memory what detour.c has planned. */
#include "machine/plan.h"
#include "machine/x86_64/trampoline.h"

enum { MARK = 0x54, TRAP = 0xCC };

static void add_to_distance(char *place, uintptr_t amount) {
    uint32_t distance = 0;
    memcpy(&distance, place, sizeof distance);
    distance += (uint32_t)amount;
    memcpy(place, &distance, sizeof distance);
}

void patch_write_stub(char *stub, const void *point, const planned_point *plan, uintptr_t bias) {
    /* push 16(stub); jmp *24(stub) */
    static const unsigned char header[] = {0xFF, 0x35, 10, 0, 0, 0, 0xFF, 0x25, 12, 0, 0, 0};
    const void *words[] = {point, trampoline};
    memcpy(stub, header, sizeof header);
    memcpy(stub + STUB_HEADER_BYTES - sizeof words, words, sizeof words);
    char *code = stub + STUB_HEADER_BYTES;
    for (size_t index = 0; index < plan->patch.fixup_count; index++)
        add_to_distance(code + plan->patch.fixups[index], bias - (uintptr_t)code);
}

/* A short branch grows as it moves, so what follows one is placed a few bytes too far on. */
uint64_t patch_origin(const planned_point *plan, size_t offset) {
    const machine_patch *patch = &plan->patch;
    uint64_t first = patch->marks ? patch->marks : patch->hop ? patch->hop : plan->address;
    if (patch->branch && offset < patch->entry)
        return patch->branch;
    return first + offset - (patch->branch ? patch->entry : 0);
}

size_t patch_pushed_in_header(size_t offset) {
    return offset ? sizeof(uintptr_t) : 0;
}

static bool holds(uintptr_t address, const uint8_t *expected, size_t length) {
    return !length || memcmp((const char *)address, expected, length) == 0;
}

bool patch_fits(const planned_point *plan, uintptr_t bias) {
    const machine_patch *patch = &plan->patch;
    return holds(bias + plan->address, patch->expected, patch->expected_length) &&
           holds(bias + patch->hop, patch->expected_at_hop, patch->hop ? HOP_BYTES : 0) &&
           holds(bias + patch->marks, patch->expected_at_marks, patch->mark_count);
}

/* Has the sorter, which ends the point's code, pass other callers to the jump's present target. */
static void insert_sorter(const planned_point *plan, uintptr_t jump, const char *stub) {
    int32_t distance = 0;
    memcpy(&distance, (const char *)jump + 1, sizeof distance);
    uintptr_t target = jump + JUMP_BYTES + (uintptr_t)(intptr_t)distance;
    char *code = (char *)stub + STUB_HEADER_BYTES;
    memcpy(code + plan->code_length - sizeof target, &target, sizeof target);
}

/* Calls nothing between its stores: the function that is half patched could be memcpy. */
void patch_apply(const planned_point *plan, uintptr_t bias, const char *stub) {
    volatile unsigned char *jump = (unsigned char *)(bias + plan->address);
    if (plan->traps) {
        jump[0] = TRAP;
        return;
    }
    if (plan->patch.marks)
        insert_sorter(plan, (uintptr_t)jump, stub);
    if (plan->patch.entry || plan->role == POINT_MOVED)
        stub += STUB_HEADER_BYTES + plan->patch.entry;
    uint32_t distance = (uint32_t)((uintptr_t)stub - (uintptr_t)(jump + JUMP_BYTES));
    for (size_t index = 0; index < sizeof distance; index++)
        jump[1 + index] = (unsigned char)(distance >> 8 * index);
    jump[0] = plan->patch.opcode;
    if (plan->patch.hop) {
        volatile unsigned char *hop = (unsigned char *)(bias + plan->patch.hop);
        hop[1] = (unsigned char)(plan->address - (plan->patch.hop + HOP_BYTES));
        hop[0] = SHORT_JUMP;
    }
    for (size_t index = 0; index < plan->patch.mark_count; index++)
        ((volatile unsigned char *)(bias + plan->patch.marks))[index] = MARK;
}

bool patch_follow_trap(ucontext_t *context, const char *(*stub_at)(uintptr_t address)) {
    greg_t *next = &context->uc_mcontext.gregs[REG_RIP];
    const char *stub = stub_at((uintptr_t)*next - 1);
    if (stub)
        *next = (greg_t)stub;
    return stub != NULL;
}
