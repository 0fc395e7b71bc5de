/* A patch replaces one instruction with a branch, so every function has room for one.
 *
 * With branch target identification, a BTI or a PACIASP at the start must stay there, and the next
 * instruction is patched. The latter has by then signed the return address: the stub takes the
 * signature off, and the moved code signs the trampoline's address instead. */
#include "machine/planner.h"

#include "machine/aarch64/relocate.h"
#include "support/block_table.h"

#include <stdlib.h>

enum { LONGEST_MOVED = 1024 };

struct detour_planner {
    const binary *file;
    function_flow function;
    block_table taken; /* the address of each patch */
};

static bool is_free(const detour_planner *planner, uint64_t start, uint64_t end) {
    while (start < end && !alloc_table_find(&planner->taken, (const void *)start))
        start += INSTRUCTION_BYTES;
    return start >= end;
}

static const char *start_point(detour_planner *planner, planned_point *point, uint64_t address) {
    point->address = address;
    point->patch = (machine_patch){0};
    if (!instruction_read(planner->file, address, &point->patch.expected))
        return "its code cannot be read";
    if (!is_free(planner, address, address + INSTRUCTION_BYTES))
        return "it shares an instruction with another patch";
    alloc_table_put(&planner->taken, (const void *)address, 0, 0);
    return NULL;
}

static bool move_entry(const detour_planner *planner, planned_point *point, text *code,
                       uint64_t end) {
    const function_flow *function = &planner->function;
    point->patch.fixup_count = 0;
    text_truncate(code, 0);
    if (function->signing) {
        point->patch.authentication = function->signing + PAC_TO_AUT;
        text_append(code, &function->signing, sizeof function->signing);
    }
    return code_add_moved(point, code, planner->file, function->entry, end);
}

/* A loop back to the patch works, but passes the trampoline on each round. */
static bool move_loop(const detour_planner *planner, planned_point *point, text *code) {
    const function_flow *function = &planner->function;
    const function_symbol *next = binary_functions_from(planner->file, function->start + 1);
    return function->loop_end && function->loop_end - function->entry <= LONGEST_MOVED &&
           (next == binary_functions_end(planner->file) || next->start >= function->loop_end) &&
           is_free(planner, function->entry + INSTRUCTION_BYTES, function->loop_end) &&
           move_entry(planner, point, code, function->loop_end);
}

const char *detour_plan_entry(detour_planner *planner, planned_point *point, text *code) {
    const function_flow *function = &planner->function;
    if (function->entry >= function->end)
        return "it is only a landing pad";
    const char *reason = start_point(planner, point, function->entry);
    if (reason)
        return reason;
    if (is_bti(point->patch.expected))
        return "an indirect jump lands on its second instruction (-fpatchable-function-entry=1 "
               "makes room)";
    return move_loop(planner, point, code) ||
                   move_entry(planner, point, code, function->entry + INSTRUCTION_BYTES)
               ? NULL
               : "its first instruction cannot be moved";
}

const char *detour_plan_tail_call(detour_planner *planner, planned_point *point, text *code) {
    const char *reason = start_point(planner, point, point->tail_call);
    if (reason)
        return reason;
    instruction jump = point->patch.expected;
    point->patch.condition = is_conditional(jump) ? jump : 0;
    text_truncate(code, 0);
    if (is_br(jump))
        text_append(code, &jump, sizeof jump);
    else
        code_add_branch(point, code, target_of(jump, point->address));
    return NULL;
}

void detour_study(detour_planner *planner, uint64_t start, uint64_t size, planned_point *point) {
    flow_trace(planner->file, start, size, &planner->function);
    const address_list *tail_calls = &planner->function.tail_calls;
    point->reads_caller |= planner->function.reads_caller;
    point->start = start;
    point->end = planner->function.end;
    point->tail_call = tail_calls->count == 1 ? tail_calls->items[0]
                       : tail_calls->count    ? start
                                              : 0;
}

const address_list *detour_exits(const detour_planner *planner) {
    return &planner->function.exits;
}

bool detour_find_calls(const detour_planner *planner, uint64_t start, uint64_t end,
                       address_list *tail_calls) {
    bool calls = false;
    for (uint64_t address = start; address < end; address += INSTRUCTION_BYTES) {
        instruction word = 0;
        if (!instruction_read(planner->file, address, &word))
            return true;
        calls |= is_call(word);
        if (flow_is_tail_call(&planner->function, address))
            ARRAY_ADD(*tail_calls, address);
    }
    return calls;
}

bool detour_only_leads_to(const detour_planner *planner, uint64_t tail_call) {
    instruction word = 0;
    return tail_call == planner->function.entry &&
           instruction_read(planner->file, tail_call, &word) && ends_flow(word);
}

bool detour_tail_call_is_taken(const detour_planner *planner, uint64_t tail_call) {
    return !is_free(planner, tail_call, tail_call + INSTRUCTION_BYTES);
}

/* No patch here needs another to make room for it. */
const text *detour_take_moved(detour_planner *planner, planned_point *moved) {
    (void)planner, (void)moved;
    return NULL;
}

detour_planner *detour_begin(const binary *file) {
    detour_planner *planner = calloc(1, sizeof *planner);
    if (planner)
        planner->file = file;
    return planner;
}

void detour_finish(detour_planner *planner) {
    ARRAY_FREE(planner->function.tail_calls);
    ARRAY_FREE(planner->function.exits);
    alloc_table_destroy(&planner->taken);
    free(planner);
}
