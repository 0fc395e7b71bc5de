/* Reading instructions with Zydis, and rewriting them to run at another address. */
#pragma once

#include "elf/binary.h"
#include "machine/plan.h"

#include <Zydis/Zydis.h>

enum { STACK_REGISTER = 4, BASE_REGISTER = 5 }; /* as instructions number them */

typedef struct instruction {
    uint64_t address, end;
    const uint8_t *bytes;
    uint64_t target; /* of a direct jump or call, else 0 */
    bool is_call, is_jump, ends_flow, is_padding;
    ZydisDecodedInstruction decoded;
} instruction;

bool instruction_read(const binary *file, uint64_t address, instruction *out);
/* `operands` has room for ZYDIS_MAX_OPERAND_COUNT. */
bool instruction_read_operands(const instruction *in, ZydisDecodedOperand *operands);
/* That is where the trampoline keeps its scope. */
bool instruction_uses_rbx(const instruction *in);
bool instruction_is_relative_to_itself(const instruction *in);

/* These append to the code of a planned point, and fail if it has too many fixups. */
bool code_add_jump(planned_point *point, text *code, uint64_t target);
/* A call comes out as a jump that will return to the call's original place. */
bool code_add_moved(planned_point *point, text *code, const instruction *in);
