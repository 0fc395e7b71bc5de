/* What a function's code does: where it loops, and where it leaves for other functions. */
#pragma once

#include "elf/binary.h"
#include "machine/aarch64/instruction.h"

typedef struct function_flow {
    uint64_t start, end;
    uint64_t entry;      /* after an instruction that indirect calls must land on */
    instruction signing; /* that instruction, if it signs the return address; else 0 */
    uint64_t loop_end;   /* past the last branch back to the entry, or 0 */
    address_list tail_calls;
    address_list exits; /* the targets of its direct branches to the outside */
    bool reads_caller;  /* it uses its return address as a value, or its caller's x19 */
} function_flow;

bool instruction_read(const binary *file, uint64_t address, instruction *out);
/* `size` may be 0 if the symbol has none. Reuses the memory of `out`. */
void flow_trace(const binary *file, uint64_t start, uint64_t size, function_flow *out);
bool flow_is_tail_call(const function_flow *function, uint64_t address);
