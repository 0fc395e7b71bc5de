#include "machine/x86_64/instruction.h"

enum { JUMP = 0xE9, AS_JUMP = 0x30 };

/* Zydis 3 and 4 differ in how they are called, but not in the results that the planner reads. */
static bool decode(const uint8_t *bytes, size_t length, ZydisDecodedInstruction *out,
                   ZydisDecodedOperand *operands_or_null) {
    static ZydisDecoder decoder;
    static bool ready;
#ifdef ZYDIS_MAX_OPERAND_COUNT_VISIBLE /* new in 4, whose version number is no constant for #if */
    ready = ready || ZYAN_SUCCESS(ZydisDecoderInit(&decoder, ZYDIS_MACHINE_MODE_LONG_64,
                                                   ZYDIS_STACK_WIDTH_64));
    return ZYAN_SUCCESS(operands_or_null
                            ? ZydisDecoderDecodeFull(&decoder, bytes, length, out, operands_or_null)
                            : ZydisDecoderDecodeInstruction(&decoder, NULL, bytes, length, out));
#else
    ready = ready || ZYAN_SUCCESS(ZydisDecoderInit(&decoder, ZYDIS_MACHINE_MODE_LONG_64,
                                                   ZYDIS_ADDRESS_WIDTH_64));
    bool decoded = ZYAN_SUCCESS(ZydisDecoderDecodeBuffer(&decoder, bytes, length, out));
    if (operands_or_null)
        memcpy(operands_or_null, out->operands, sizeof out->operands);
    return decoded;
#endif
}

static bool is_rbx(ZydisRegister name) {
    return name == ZYDIS_REGISTER_RBX || name == ZYDIS_REGISTER_EBX || name == ZYDIS_REGISTER_BX ||
           name == ZYDIS_REGISTER_BL || name == ZYDIS_REGISTER_BH;
}

bool instruction_read_operands(const instruction *in, ZydisDecodedOperand *operands) {
    ZydisDecodedInstruction decoded;
    return decode(in->bytes, in->decoded.length, &decoded, operands);
}

bool instruction_uses_rbx(const instruction *in) {
    ZydisDecodedOperand operands[ZYDIS_MAX_OPERAND_COUNT];
    if (!instruction_read_operands(in, operands))
        return true;
    for (const ZydisDecodedOperand *each = operands; each < operands + in->decoded.operand_count;
         each++)
        if (each->type == ZYDIS_OPERAND_TYPE_MEMORY
                ? is_rbx(each->mem.base) || is_rbx(each->mem.index)
                : each->type == ZYDIS_OPERAND_TYPE_REGISTER && is_rbx(each->reg.value))
            return true;
    return false;
}

bool instruction_read(const binary *file, uint64_t address, instruction *out) {
    size_t available = 0;
    const ZydisDecodedInstruction *decoded = &out->decoded;
    out->bytes = binary_bytes(file, address, &available);
    if (!out->bytes || !decode(out->bytes, available, &out->decoded, NULL))
        return false;
    out->address = address;
    out->end = address + decoded->length;
    out->target =
        decoded->raw.imm[0].is_relative ? out->end + (uint64_t)decoded->raw.imm[0].value.s : 0;
    out->is_call = decoded->mnemonic == ZYDIS_MNEMONIC_CALL;
    out->is_jump = decoded->mnemonic == ZYDIS_MNEMONIC_JMP || (out->target && !out->is_call);
    out->ends_flow = decoded->mnemonic == ZYDIS_MNEMONIC_JMP ||
                     decoded->mnemonic == ZYDIS_MNEMONIC_RET ||
                     decoded->mnemonic == ZYDIS_MNEMONIC_UD2;
    out->is_padding =
        decoded->mnemonic == ZYDIS_MNEMONIC_NOP || decoded->mnemonic == ZYDIS_MNEMONIC_INT3;
    return true;
}

bool instruction_is_relative_to_itself(const instruction *in) {
    return in->decoded.attributes & ZYDIS_ATTRIB_IS_RELATIVE && !in->target;
}

/* The distance at `offset` is counted from the present end of the code. */
static bool aim(planned_point *point, text *code, size_t offset, uint64_t target) {
    if (point->patch.fixup_count == MOST_FIXUPS || code->failed)
        return false;
    uint32_t distance = (uint32_t)(target - code->length);
    memcpy(code->bytes + offset, &distance, sizeof distance);
    point->patch.fixups[point->patch.fixup_count++] = (uint16_t)offset;
    return true;
}

static bool add_aimed(planned_point *point, text *code, const void *opcode, size_t length,
                      uint64_t target) {
    text_append(code, opcode, length);
    text_extend(code, sizeof(uint32_t));
    return aim(point, code, code->length - sizeof(uint32_t), target);
}

bool code_add_jump(planned_point *point, text *code, uint64_t target) {
    return add_aimed(point, code, &(uint8_t){JUMP}, 1, target);
}

/* Pushes an address without changing a register. */
static bool add_return_address(planned_point *point, text *code, uint64_t address) {
    static const uint8_t before[] = {0x50, 0x50, 0x48, 0x8D,
                                     0x05}; /* push %rax; push %rax; lea ..., %rax */
    static const uint8_t after[] = {0x48, 0x89, 0x44,
                                    0x24, 0x08, 0x58}; /* mov %rax, 8(%rsp); pop %rax */
    bool added = add_aimed(point, code, before, sizeof before, address);
    text_append(code, after, sizeof after);
    return added;
}

static bool add_branch(planned_point *point, text *code, const instruction *in) {
    const ZydisDecodedInstruction *decoded = &in->decoded;
    if (in->is_call || in->ends_flow)
        return code_add_jump(point, code, in->target);
    if (in->address == point->patch.branch) { /* to the start of the stub */
        text_append(code, (uint8_t[]){0x0F, 0x80 | (decoded->opcode & 0xF)}, 2);
        uint32_t distance = -(uint32_t)(STUB_HEADER_BYTES + code->length + sizeof distance);
        text_append(code, &distance, sizeof distance);
        return decoded->opcode >> 4 == 7;
    }
    if (decoded->opcode_map == ZYDIS_OPCODE_MAP_0F || decoded->opcode >> 4 == 7)
        return add_aimed(point, code, (uint8_t[]){0x0F, 0x80 | (decoded->opcode & 0xF)}, 2,
                         in->target);
    if (decoded->raw.imm[0].size != 8)
        return false;
    /* loop and jrcxz have no long form, so they jump to a jump. */
    text_append(code, in->bytes, decoded->length - 1U);
    text_append(code, (uint8_t[]){HOP_BYTES, SHORT_JUMP, JUMP_BYTES}, 3);
    return code_add_jump(point, code, in->target);
}

bool code_add_moved(planned_point *point, text *code, const instruction *in) {
    const ZydisDecodedInstruction *decoded = &in->decoded;
    if (in->is_call && !add_return_address(point, code, in->end))
        return false;
    if (in->target)
        return add_branch(point, code, in);
    size_t start = code->length;
    text_append(code, in->bytes, decoded->length);
    if (in->is_call) {
        bool through_stack =
            decoded->attributes & ZYDIS_ATTRIB_HAS_SIB && decoded->raw.sib.base == STACK_REGISTER;
        if (through_stack || code->failed)
            return false;
        code->bytes[start + decoded->raw.modrm.offset] ^= AS_JUMP;
    }
    return !instruction_is_relative_to_itself(in) ||
           aim(point, code, start + decoded->raw.disp.offset,
               in->end + (uint64_t)decoded->raw.disp.value);
}
