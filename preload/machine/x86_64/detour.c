/* The ways to patch a function, in order of preference:
 *
 *   1. a five-byte jump over its first instructions, which move to the stub;
 *   2. a two-byte hop to such a jump in nearby padding, if five bytes are too many;
 *   3. as 1, where the last instruction to move is a call;
 *   4. as 1, moving the whole of a small function whose first bytes are in a loop;
 *   5. as 2, with room made by moving some instructions out of a function nearby;
 *   6. marks that run on into the jump of the code that follows (detour_sorter.S);
 *   7. a trap, if what follows may not be code. */
#include "machine/x86_64/detour.h"

#include "support/numbers.h"

#include <stdlib.h>

enum { JUMP = 0xE9, LONGEST_MOVED = 1024, LENT_BYTES = 2 * JUMP_BYTES };

void start_code(planned_point *point, text *code) {
    point->patch.fixup_count = 0;
    text_truncate(code, 0);
    if (point->patch.branch && code_add_jump(point, code, point->patch.branch_target))
        point->patch.entry = (uint16_t)code->length;
}

/* Moves the instructions under a patch of `length` bytes at `start`. */
static bool move_covered(const detour_planner *planner, uint64_t start, size_t length,
                         bool calls_too, planned_point *point, text *code) {
    uint64_t end = start + length;
    if (flow_lands_in(&planner->function, start + 1, end) || !room_is_free(planner, start, length))
        return false;
    start_code(point, code);
    instruction in = {.end = start};
    while (in.end < end) {
        if (!instruction_read(planner->file, in.end, &in) ||
            (in.is_call && (!calls_too || in.end < end)) || !code_add_moved(point, code, &in))
            return false;
        if (point->patch.branch && in.address != point->patch.branch &&
            (flow_is_tail_call(&planner->function, in.address) ||
             (in.ends_flow && in.address < point->patch.branch)))
            return false;
        if (in.ends_flow || in.is_call)
            return in.end >= end || end <= planner->function.end ||
                   end_of_padding(planner, in.end) >= end;
    }
    return code_add_jump(point, code, in.end);
}

/* With no call to return to the original, the copy is all that ever runs. It keeps its layout, so
 * only what refers to the outside changes. */
static bool move_whole(const detour_planner *planner, planned_point *point, text *code) {
    const function_flow *function = &planner->function;
    const function_symbol *next = binary_functions_from(planner->file, function->start + 1);
    size_t size = function->end - function->entry;
    if (function->has_calls || function->has_indirect_jumps || size < JUMP_BYTES ||
        size > LONGEST_MOVED ||
        (next < binary_functions_end(planner->file) && next->start < function->end) ||
        !room_is_free(planner, function->entry, size))
        return false;
    start_code(point, code);
    instruction in = {.end = function->entry};
    while (in.end < function->end) {
        if (!instruction_read(planner->file, in.end, &in))
            return false;
        bool stays_inside = in.target >= function->entry && in.target < function->end;
        if (stays_inside)
            text_append(code, in.bytes, in.decoded.length);
        else if ((in.target && !flow_is_tail_call(function, in.address)) ||
                 !code_add_moved(point, code, &in))
            return false;
        if (code->length != in.end - function->entry && in.end < function->end)
            return false;
    }
    return in.ends_flow || code_add_jump(point, code, in.end);
}

void finish_jump(detour_planner *planner, planned_point *point, uint64_t jump, uint64_t hop) {
    point->address = jump;
    point->patch.hop = hop;
    point->patch.opcode = JUMP;
    point->patch.expected_length = take_room(planner, jump, point->patch.expected, JUMP_BYTES);
    if (hop)
        take_room(planner, hop, point->patch.expected_at_hop, HOP_BYTES);
}

/* For a jump that is taken whenever its place is reached. */
static bool finish_lead(detour_planner *planner, planned_point *point, uint64_t jump,
                        uint64_t hop) {
    finish_jump(planner, point, jump, hop);
    note_lead(planner, jump, jump, 0);
    if (hop)
        note_lead(planner, hop, jump, 0);
    return true;
}

/* What follows a call or a dead end can be entered from unknown places, by an exception for
 * example. */
static bool can_lend(const detour_planner *planner, const function_flow *lender, uint64_t start) {
    instruction in = {.end = start};
    while (in.end < start + LENT_BYTES)
        if (!instruction_read(planner->file, in.end, &in) || in.is_call || in.ends_flow ||
            flow_is_tail_call(lender, in.address))
            return false;
    return in.end < lender->end && !flow_lands_in(lender, start + 1, in.end);
}

static uint64_t borrow_from(detour_planner *planner, const function_flow *lender, uint64_t hop) {
    moved_point moved = {.point.role = POINT_MOVED};
    for (instruction in = {.end = lender->entry};
         in.end < lender->end && instruction_read(planner->file, in.end, &in);) {
        uint64_t hole = in.address + JUMP_BYTES;
        bool apart = in.address >= lender->entry + JUMP_BYTES &&
                     (in.address >= hop + HOP_BYTES || in.address + LENT_BYTES <= hop);
        if (apart && is_in_reach(hop, hole) && can_lend(planner, lender, in.address) &&
            move_covered(planner, in.address, LENT_BYTES, false, &moved.point, &moved.code)) {
            finish_lead(planner, &moved.point, in.address, 0);
            ARRAY_ADD(planner->moved, moved);
            return hole;
        }
    }
    text_free(&moved.code);
    return 0;
}

static uint64_t borrow_hole(detour_planner *planner, uint64_t hop) {
    uint64_t hole = 0;
    function_flow lender = {0};
    for (const function_symbol *each = first_neighbour(planner, hop);
         !hole && is_neighbour(planner, each, hop); each++) {
        flow_trace(planner->file, each->start, each->size, &lender);
        hole = each->size ? borrow_from(planner, &lender, hop) : 0;
    }
    flow_free(&lender);
    return hole;
}

static bool plan_hop(detour_planner *planner, uint64_t hop, bool at_any_cost, planned_point *point,
                     text *code) {
    if (!move_covered(planner, hop, HOP_BYTES, at_any_cost, point, code))
        return false;
    uint64_t hole = find_hole(planner, hop);
    if (!hole && at_any_cost)
        hole = borrow_hole(planner, hop);
    return hole && finish_lead(planner, point, hole, hop);
}

static bool plan_jump(detour_planner *planner, uint64_t start, bool calls_too, planned_point *point,
                      text *code) {
    return move_covered(planner, start, JUMP_BYTES, calls_too, point, code) &&
           finish_lead(planner, point, start, 0);
}

static bool plan_whole(detour_planner *planner, uint64_t start, planned_point *point, text *code) {
    return start == planner->function.entry && point->role != POINT_MOVED &&
           move_whole(planner, point, code) && finish_lead(planner, point, start, 0);
}

bool plan_patch(detour_planner *planner, uint64_t start, planned_point *point, text *code) {
    return plan_jump(planner, start, false, point, code) ||
           plan_hop(planner, start, false, point, code) ||
           plan_jump(planner, start, true, point, code) ||
           plan_whole(planner, start, point, code) || plan_hop(planner, start, true, point, code) ||
           plan_marks(planner, start, point, code);
}

static const char *plan_at_any_cost(detour_planner *planner, uint64_t start, planned_point *point,
                                    text *code) {
    if (room_is_taken(planner, start))
        return "its code overlaps that of another function which is watched";
    if (plan_patch(planner, start, point, code))
        return NULL;
    instruction in;
    start_code(point, code);
    if (!instruction_read(planner->file, start, &in) || !code_add_moved(point, code, &in) ||
        !code_add_jump(point, code, in.end))
        return "it starts with an instruction that cannot be moved";
    point->traps = true;
    point->address = start;
    point->patch.expected_length = take_room(planner, start, point->patch.expected, 1);
    return NULL;
}

const char *detour_plan_entry(detour_planner *planner, planned_point *point, text *code) {
    uint64_t entry = planner->function.entry;
    /* A loop back to the very first instruction would work, but pass the trampoline on each
     * round. */
    if (flow_lands_in(&planner->function, entry, entry + 1) &&
        plan_whole(planner, entry, point, code))
        return NULL;
    return plan_at_any_cost(planner, entry, point, code);
}

/* The branch moves to the stub, best with the instructions before it, and there it decides whether
 * to enter the trampoline. */
static bool plan_short_branch(detour_planner *planner, const instruction *branch,
                              planned_point *point, text *code) {
    point->patch.branch = branch->address;
    point->patch.branch_target = branch->target;
    for (instruction in = {.end = planner->function.entry};
         in.end < branch->address && instruction_read(planner->file, in.end, &in);)
        if (in.end + JUMP_BYTES > branch->address && plan_jump(planner, in.end, false, point, code))
            return true;
    return plan_hop(planner, branch->address, true, point, code);
}

const char *detour_plan_tail_call(detour_planner *planner, planned_point *point, text *code) {
    instruction in;
    if (!instruction_read(planner->file, point->tail_call, &in))
        return "its tail call cannot be decoded";
    start_code(point, code);
    if (in.target && in.decoded.raw.imm[0].size == 32 &&
        code_add_jump(point, code, in.target)) { /* the jump itself gets a new target */
        finish_jump(planner, point, in.end - JUMP_BYTES, 0);
        point->patch.opcode = point->patch.expected[0];
        if (in.ends_flow)
            note_lead(planner, point->address, point->address, 0);
        return NULL;
    }
    if (in.ends_flow)
        return plan_at_any_cost(planner, in.address, point, code);
    return plan_short_branch(planner, &in, point, code)
               ? NULL
               : "it ends in a short conditional tail call (-fno-optimize-sibling-calls avoids "
                 "that)";
}

const address_list *detour_exits(const detour_planner *planner) {
    return &planner->function.exits;
}

void detour_study(detour_planner *planner, uint64_t start, uint64_t size, planned_point *point) {
    flow_trace(planner->file, start, size, &planner->function);
    const address_list *tail_calls = &planner->function.tail_calls;
    point->reads_caller = planner->function.reads_caller;
    point->start = start;
    point->end = planner->function.end;
    point->tail_call = tail_calls->count == 1 ? tail_calls->items[0]
                       : tail_calls->count    ? start
                                              : 0;
}

bool detour_find_calls(const detour_planner *planner, uint64_t start, uint64_t end,
                       address_list *tail_calls) {
    bool calls = false;
    for (instruction in = {.end = start}; in.end < end;) {
        if (!instruction_read(planner->file, in.end, &in))
            return true;
        calls |= in.is_call;
        if (in.is_jump && flow_is_tail_call(&planner->function, in.address))
            ARRAY_ADD(*tail_calls, in.address);
    }
    return calls;
}

bool detour_only_leads_to(const detour_planner *planner, uint64_t tail_call) {
    instruction in = {.end = planner->function.entry};
    while (in.end < planner->function.entry + JUMP_BYTES &&
           instruction_read(planner->file, in.end, &in) && !in.is_call)
        if (in.is_jump || in.ends_flow)
            return in.address == tail_call && in.ends_flow;
    return false;
}

bool detour_tail_call_is_taken(const detour_planner *planner, uint64_t tail_call) {
    return room_is_taken(planner, tail_call) || room_is_taken(planner, tail_call + 1);
}

const text *detour_take_moved(detour_planner *planner, planned_point *moved) {
    if (planner->moved_given == planner->moved.count)
        return NULL;
    const moved_point *next = planner->moved.items + planner->moved_given++;
    *moved = next->point;
    return &next->code;
}

detour_planner *detour_begin(const binary *file) {
    detour_planner *planner = calloc(1, sizeof *planner);
    if (planner)
        planner->file = file;
    return planner;
}

void detour_finish(detour_planner *planner) {
    flow_free(&planner->function);
    EACH (each, planner->moved) {
        text_free(&each->code);
    }
    ARRAY_FREE(planner->moved);
    alloc_table_destroy(&planner->led);
    alloc_table_destroy(&planner->taken);
    free(planner);
}
