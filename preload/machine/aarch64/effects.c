#include "machine/effects.h"

#include "machine/aarch64/flow.h"

#include <string.h>

enum { FRAME = 29 };

const calling_convention convention = {
    .first_argument = 1, .arguments = 0xFF, .result = 1, .scratch = 0x7FFFF};

/* The number 31 means zero or the stack pointer. */
static uint32_t bit_at(instruction word, unsigned lowest) {
    return 1U << (word >> lowest & 31) & ~(1U << STACK);
}

static void add_memory(effect *out, instruction word) {
    bool is_pair = (word & 0x3A000000) == 0x28000000;
    bool is_vector = word >> 26 & 1;
    bool loads = is_literal_load(word) || word >> 22 & (is_pair || is_vector ? 1 : 3);
    uint32_t values = is_vector ? 0 : bit_at(word, 0) | (is_pair ? bit_at(word, 10) : 0);
    *(loads ? &out->writes : &out->reads) = values;
    if (is_literal_load(word))
        return;
    if (second_register(word) != STACK && second_register(word) != FRAME) {
        out->stores_elsewhere = !loads;
        *(loads ? &out->reads : &out->store_base) = bit_at(word, 5);
        return;
    }
    out->slot = is_pair          ? signed_field(word, 15, 7) * 8
                : word >> 24 & 1 ? (int64_t)(word >> 10 & 0xFFF) << (word >> 30)
                                 : signed_field(word, 12, 9);
    *(loads ? &out->loads_stack : &out->stores_stack) = true;
}

static effect_flow flow_of(instruction word) {
    if (is_call(word) || is_conditional(word))
        return is_call(word) ? FLOW_CALL : FLOW_BRANCH;
    return is_b(word) || is_br(word) ? FLOW_JUMP : ends_flow(word) ? FLOW_RETURN : FLOW_ON;
}

bool effect_read(const binary *file, uint64_t address, effect *out) {
    instruction word = 0;
    if (!instruction_read(file, address, &word))
        return false;
    *out = (effect){
        .end = address + INSTRUCTION_BYTES,
        .target = is_b(word) || is_bl(word) || is_conditional(word) ? target_of(word, address) : 0,
        .flow = flow_of(word)};
    bool is_move_wide = (word & 0x1F800000) == 0x12800000;
    bool is_comparison = (word & 0x1FE00000) == 0x1A400000;
    if ((word & 0x0A000000) == 0x08000000) {
        add_memory(out, word);
    } else if ((word & 0x1C000000) == 0x10000000) { /* arithmetic with a constant */
        out->writes = bit_at(word, 0);
        out->reads = is_adr(word) || is_adrp(word) || is_move_wide ? 0 : bit_at(word, 5);
    } else if ((word & 0x0E000000) == 0x0A000000 && !is_comparison) { /* with registers */
        out->writes = bit_at(word, 0);
        out->reads = bit_at(word, 5) | bit_at(word, 16);
    }
    return true;
}

size_t calls_count(const uint8_t *code, size_t length, uint64_t address, uint64_t target,
                   size_t enough) {
    size_t count = 0;
    for (size_t at = 0; at + INSTRUCTION_BYTES <= length && count < enough;
         at += INSTRUCTION_BYTES) {
        instruction word = 0;
        memcpy(&word, code + at, sizeof word);
        count += (is_bl(word) || is_b(word)) && target_of(word, address + at) == target;
    }
    return count;
}
