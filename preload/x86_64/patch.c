/* Carries out in memory what detour.c has planned. */
#include "common/inspection.h"
#include "x86_64/machine.h"

#include <cpuid.h>

/* x87, SSE, AVX and AVX-512: the state that ordinary code changes. */
enum { SAVED_COMPONENTS = 0xE7, LEGACY_BYTES = 512, HEADER_BYTES = 64, SHORT_JUMP = 0xEB };

/* Read by trampoline.S. No components means that the processor lacks XSAVE. */
uint32_t vector_components;
uint64_t vector_bytes = LEGACY_BYTES + HEADER_BYTES;

void machine_prepare(void) {
    unsigned size = 0;
    unsigned offset = 0;
    unsigned features = 0;
    unsigned unused = 0;
    __cpuid(1, size, offset, features, unused);
    if (!(features & bit_OSXSAVE))
        return;
    vector_components = SAVED_COMPONENTS;
    for (unsigned component = 2; SAVED_COMPONENTS >> component; component++) {
        __cpuid_count(0xD, component, size, offset, features, unused);
        if (offset + size > vector_bytes)
            vector_bytes = offset + size;
    }
}

static void add_to_distance(char *place, uintptr_t amount) {
    uint32_t distance = 0;
    memcpy(&distance, place, sizeof distance);
    distance += (uint32_t)amount;
    memcpy(place, &distance, sizeof distance);
}

void patch_write_stub(char *stub, const void *site, const planned_site *plan, uintptr_t bias) {
    /* push 16(stub); jmp *24(stub) */
    static const unsigned char header[] = {0xFF, 0x35, 10, 0, 0, 0, 0xFF, 0x25, 12, 0, 0, 0};
    const void *words[] = {site, trampoline};
    memcpy(stub, header, sizeof header);
    memcpy(stub + STUB_HEADER_BYTES - sizeof words, words, sizeof words);
    char *code = stub + STUB_HEADER_BYTES;
    for (size_t index = 0; index < plan->fixup_count; index++)
        add_to_distance(code + plan->fixups[index], bias - (uintptr_t)code);
}

bool patch_fits(const planned_site *plan, uintptr_t bias) {
    return memcmp((const char *)(bias + plan->jump), plan->expected, JUMP_BYTES) == 0 &&
           (!plan->hop ||
            memcmp((const char *)(bias + plan->hop), plan->expected_at_hop, HOP_BYTES) == 0);
}

/* Calls nothing between its stores: the function that is half patched could be memcpy. */
void patch_apply(const planned_site *plan, uintptr_t bias, const char *stub) {
    volatile unsigned char *jump = (unsigned char *)(bias + plan->jump);
    stub += plan->role == SITE_MOVED ? STUB_HEADER_BYTES : 0;
    uint32_t distance = (uint32_t)((uintptr_t)stub - (uintptr_t)(jump + JUMP_BYTES));
    for (size_t index = 0; index < sizeof distance; index++)
        jump[1 + index] = (unsigned char)(distance >> 8 * index);
    jump[0] = plan->opcode;
    if (plan->hop) {
        volatile unsigned char *hop = (unsigned char *)(bias + plan->hop);
        hop[1] = (unsigned char)(plan->jump - (plan->hop + HOP_BYTES));
        hop[0] = SHORT_JUMP;
    }
}
