#include "machine/effects.h"

#include "machine/x86_64/instruction.h"

#define BIT_OF(name) (1U << (ZYDIS_REGISTER_##name - ZYDIS_REGISTER_RAX))
#define ARGUMENTS (BIT_OF(RDI) | BIT_OF(RSI) | BIT_OF(RDX) | BIT_OF(RCX) | BIT_OF(R8) | BIT_OF(R9))

const calling_convention convention = {BIT_OF(RDI), ARGUMENTS, BIT_OF(RAX),
                                       ARGUMENTS | BIT_OF(RAX) | BIT_OF(R10) | BIT_OF(R11)};

static uint32_t bit_of(ZydisRegister name) {
    ZydisRegister whole = ZydisRegisterGetLargestEnclosing(ZYDIS_MACHINE_MODE_LONG_64, name);
    return whole >= ZYDIS_REGISTER_RAX && whole <= ZYDIS_REGISTER_R15 && whole != ZYDIS_REGISTER_RSP
               ? 1U << (whole - ZYDIS_REGISTER_RAX)
               : 0;
}

/* Optimized code may keep anything in rbp, but seldom reaches below where it points. */
static void add_memory(effect *out, const ZydisDecodedOperand *operand, bool is_only_address) {
    bool writes = operand->actions & ZYDIS_OPERAND_ACTION_MASK_WRITE;
    bool is_frame = operand->mem.base == ZYDIS_REGISTER_RBP && operand->mem.disp.value < 0;
    if (!is_only_address && (is_frame || operand->mem.base == ZYDIS_REGISTER_RSP)) {
        out->slot = operand->visibility == ZYDIS_OPERAND_VISIBILITY_HIDDEN
                        ? INT64_MAX
                        : operand->mem.disp.value;
        out->stores_stack = writes;
        out->loads_stack =
            operand->actions & ZYDIS_OPERAND_ACTION_MASK_READ && out->slot != INT64_MAX;
    } else if (writes) {
        out->stores_elsewhere = true;
        out->store_base = bit_of(operand->mem.base);
    } else {
        out->reads |= bit_of(operand->mem.base) | bit_of(operand->mem.index);
    }
}

static effect_flow flow_of(const instruction *in) {
    if (in->is_call || in->is_jump)
        return in->is_call ? FLOW_CALL : in->ends_flow ? FLOW_JUMP : FLOW_BRANCH;
    return in->decoded.mnemonic == ZYDIS_MNEMONIC_RET ? FLOW_RETURN
           : in->ends_flow                            ? FLOW_STOP
                                                      : FLOW_ON;
}

bool effect_read(const binary *file, uint64_t address, effect *out) {
    instruction in;
    ZydisDecodedOperand operands[ZYDIS_MAX_OPERAND_COUNT];
    if (!instruction_read(file, address, &in) || !instruction_read_operands(&in, operands))
        return false;
    *out = (effect){.end = in.end, .target = in.target, .flow = flow_of(&in)};
    if (out->flow != FLOW_ON || in.is_padding)
        return true;
    for (const ZydisDecodedOperand *each = operands; each < operands + in.decoded.operand_count;
         each++) {
        if (each->type == ZYDIS_OPERAND_TYPE_MEMORY)
            add_memory(out, each, in.decoded.mnemonic == ZYDIS_MNEMONIC_LEA);
        if (each->type != ZYDIS_OPERAND_TYPE_REGISTER)
            continue;
        if (each->actions & (ZYDIS_OPERAND_ACTION_MASK_READ | ZYDIS_OPERAND_ACTION_CONDWRITE))
            out->reads |= bit_of(each->reg.value);
        if (each->actions & ZYDIS_OPERAND_ACTION_MASK_WRITE)
            out->writes |= bit_of(each->reg.value);
    }
    if (in.decoded.mnemonic == ZYDIS_MNEMONIC_XOR &&
        operands[1].type == ZYDIS_OPERAND_TYPE_REGISTER && out->reads == out->writes)
        out->reads = 0;
    return true;
}

size_t calls_count(const uint8_t *code, size_t length, uint64_t address, uint64_t target,
                   size_t enough) {
    enum { CALL = 0xE8, JUMP = 0xE9, BYTES = 5 };
    size_t count = 0;
    const uint8_t *end = code + (length < BYTES ? 0 : length - BYTES + 1);
    for (int first = CALL; first <= JUMP; first++) {
        for (const uint8_t *at = code;
             count < enough && (at = memchr(at, first, (size_t)(end - at))); at++) {
            int32_t distance = 0;
            memcpy(&distance, at + 1, sizeof distance);
            count += address + (uint64_t)(at - code) + BYTES + (uint64_t)distance == target;
        }
    }
    return count;
}
