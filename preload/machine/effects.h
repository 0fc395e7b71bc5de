/* What an instruction does with values, in terms that fit any processor. It is a rough account,
 * good enough to choose a report's culprit. Only the inspector links this. */
#pragma once

#include "elf/binary.h"

typedef enum effect_flow {
    FLOW_ON,
    FLOW_CALL,
    FLOW_BRANCH,
    FLOW_JUMP,
    FLOW_RETURN,
    FLOW_STOP
} effect_flow;

/* Sets of general registers have a bit for each. */
typedef struct effect {
    uint64_t end;
    uint64_t target; /* of a call, a branch or a jump; 0 if it is computed */
    effect_flow flow;
    uint32_t reads, writes;
    uint32_t store_base; /* of a store elsewhere than on the stack */
    bool loads_stack, stores_stack, stores_elsewhere;
    int64_t slot; /* tells one place on the stack from another */
} effect;

typedef struct calling_convention {
    uint32_t first_argument, arguments, result, scratch;
} calling_convention;

extern const calling_convention convention;

bool effect_read(const binary *file, uint64_t address, effect *out);
/* How many direct calls and jumps in this code lead to `target`, up to `enough`. Data that looks
 * like one counts too. */
size_t calls_count(const uint8_t *code, size_t length, uint64_t address, uint64_t target,
                   size_t enough);
