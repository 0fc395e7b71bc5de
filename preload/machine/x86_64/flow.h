/* What a function's code does: where its jumps land, and where it leaves for other functions. */
#pragma once

#include "machine/x86_64/instruction.h"

typedef struct function_flow {
    uint64_t start, end;
    uint64_t entry;        /* after an endbr64, which must stay first */
    address_list landings; /* where jumps land, inside the function or just past its start */
    address_list tail_calls;
    address_list dead_ends; /* that no instruction runs on into */
    address_list exits;     /* where jumps land outside the function */
    bool has_calls, has_indirect_jumps, reads_caller;
} function_flow;

/* `size` may be 0 if the symbol has none. Reuses the memory of `out`. */
void flow_trace(const binary *file, uint64_t start, uint64_t size, function_flow *out);
/* Whether a jump lands at an address from `start` up to but not including `end`. */
bool flow_lands_in(const function_flow *function, uint64_t start, uint64_t end);
bool flow_is_tail_call(const function_flow *function, uint64_t address);
void flow_free(function_flow *function);
