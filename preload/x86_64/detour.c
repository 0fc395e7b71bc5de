#include "x86_64/detour.h"

#include "support/numbers.h"

enum {
    JUMP = 0xE9,
    HOP_REACH = 128,
    PADDING_UNIT = 4,
    LONGEST_ENTRY = 4 + JUMP_BYTES,
    LONGEST_MOVED = 1024,
    LENT_BYTES = 2 * JUMP_BYTES
};

bool detour_is_taken(const detour_planner *planner, uint64_t address) {
    return alloc_table_find(&planner->taken, (const void *)address) != NULL;
}

static bool is_free(const detour_planner *planner, uint64_t start, size_t length) {
    while (length && !detour_is_taken(planner, start + length - 1))
        length--;
    return !length;
}

static void take(detour_planner *planner, uint64_t start, uint8_t *expected, size_t length) {
    size_t available = 0;
    memcpy(expected, binary_bytes(planner->file, start, &available), length);
    for (size_t index = 0; index < length && alloc_table_reserve(&planner->taken); index++)
        alloc_table_insert(&planner->taken, (const void *)(start + index), 0, 0);
}

/* The end of the unused bytes that follow a dead end. They stop at an aligned address: what comes
 * next may itself begin with a no-op. */
static uint64_t end_of_padding(const detour_planner *planner, uint64_t start) {
    const function_symbol *next = binary_functions_from(planner->file, start);
    uint64_t limit = smaller(round_up(start, 16),
                             next < binary_functions_end(planner->file) ? next->start : UINT64_MAX);
    uint64_t end = start;
    size_t available = 0;
    for (instruction in = {.end = start};
         in.end < limit && binary_bytes(planner->file, in.end, &available);) {
        if (survey_lands_in(&planner->function, in.end, in.end + 1))
            return in.end;
        if (!binary_in_section(planner->file, in.end) &&
            binary_in_section(planner->file, start - 1))
            in.end++;
        else if (!instruction_read(planner->file, in.end, &in) || !in.is_padding)
            break;
        end = in.end % PADDING_UNIT == 0 && in.end <= limit ? in.end : end;
    }
    return end;
}

static bool is_in_reach(uint64_t hop, uint64_t hole) {
    return hole - (hop + HOP_BYTES) + HOP_REACH < 2UL * HOP_REACH;
}

static const function_symbol *first_neighbour(const detour_planner *planner, uint64_t hop) {
    const function_symbol *first =
        binary_functions_from(planner->file, hop - smaller(hop, HOP_REACH));
    return first - (first > binary_functions_from(planner->file, 0));
}

static bool is_neighbour(const detour_planner *planner, const function_symbol *function,
                         uint64_t hop) {
    return function < binary_functions_end(planner->file) && function->start < hop + HOP_REACH;
}

static uint64_t hole_in(const detour_planner *planner, uint64_t dead_end, uint64_t lowest,
                        uint64_t hop) {
    uint64_t from = hop + HOP_BYTES;
    if (dead_end + HOP_REACH + 16 < from || dead_end >= from + HOP_REACH)
        return 0;
    for (uint64_t end = end_of_padding(planner, dead_end);
         end >= larger(dead_end, lowest) + JUMP_BYTES; end--) {
        uint64_t hole = end - JUMP_BYTES;
        if (is_in_reach(hop, hole) && (end <= hop || hole >= from) &&
            is_free(planner, hole, JUMP_BYTES))
            return hole;
    }
    return 0;
}

/* The padding right after a tiny function is left for that function's own patch. */
static uint64_t find_hole(const detour_planner *planner, uint64_t hop) {
    uint64_t hole = 0;
    EACH_ITEM (const uint64_t, dead_end, planner->function.dead_ends) {
        if (!hole && *dead_end < planner->function.end)
            hole = hole_in(planner, *dead_end, planner->function.entry + JUMP_BYTES, hop);
    }
    for (const function_symbol *each = first_neighbour(planner, hop);
         !hole && is_neighbour(planner, each, hop); each++)
        if (each->size)
            hole =
                hole_in(planner, each->start + each->size,
                        each->start + (each->size < JUMP_BYTES ? JUMP_BYTES : LONGEST_ENTRY), hop);
    return hole;
}

static void start_code(planned_site *site, text *code) {
    site->fixup_count = 0;
    text_truncate(code, 0);
}

/* Moves the instructions under a patch of `length` bytes at `start`. */
static bool move_covered(const detour_planner *planner, uint64_t start, size_t length,
                         bool calls_too, planned_site *site, text *code) {
    uint64_t end = start + length;
    if (survey_lands_in(&planner->function, start + 1, end) || !is_free(planner, start, length))
        return false;
    start_code(site, code);
    instruction in = {.end = start};
    while (in.end < end) {
        if (!instruction_read(planner->file, in.end, &in) ||
            (in.is_call && (!calls_too || in.end < end)) || !code_add_moved(site, code, &in))
            return false;
        if (in.ends_flow || in.is_call)
            return in.end >= end || end <= planner->function.end ||
                   end_of_padding(planner, in.end) >= end;
    }
    return code_add_jump(site, code, in.end);
}

/* With no call to return to the original, the copy is all that ever runs. It keeps its layout, so
 * only what refers to the outside changes. */
static bool move_whole(const detour_planner *planner, planned_site *site, text *code) {
    const function_survey *function = &planner->function;
    const function_symbol *next = binary_functions_from(planner->file, function->start + 1);
    size_t size = function->end - function->entry;
    if (function->has_calls || function->has_indirect_jumps || size < JUMP_BYTES ||
        size > LONGEST_MOVED ||
        (next < binary_functions_end(planner->file) && next->start < function->end) ||
        !is_free(planner, function->entry, size))
        return false;
    start_code(site, code);
    instruction in = {.end = function->entry};
    while (in.end < function->end) {
        if (!instruction_read(planner->file, in.end, &in))
            return false;
        bool stays_inside = in.target >= function->entry && in.target < function->end;
        if (stays_inside)
            text_append(code, in.bytes, in.decoded.length);
        else if ((in.target && !survey_is_tail_call(function, in.address)) ||
                 !code_add_moved(site, code, &in))
            return false;
        if (code->length != in.end - function->entry && in.end < function->end)
            return false;
    }
    return in.ends_flow || code_add_jump(site, code, in.end);
}

static const char *finish_jump(detour_planner *planner, planned_site *site, uint64_t jump,
                               uint64_t hop) {
    site->jump = jump;
    site->hop = hop;
    site->opcode = JUMP;
    take(planner, jump, site->expected, JUMP_BYTES);
    if (hop)
        take(planner, hop, site->expected_at_hop, HOP_BYTES);
    return NULL;
}

/* What follows a call or a dead end can be entered from unknown places, by an exception for
 * example. */
static bool can_lend(const detour_planner *planner, const function_survey *lender, uint64_t start) {
    instruction in = {.end = start};
    while (in.end < start + LENT_BYTES)
        if (!instruction_read(planner->file, in.end, &in) || in.is_call || in.ends_flow ||
            survey_is_tail_call(lender, in.address))
            return false;
    return in.end < lender->end && !survey_lands_in(lender, start + 1, in.end);
}

static uint64_t borrow_from(detour_planner *planner, const function_survey *lender, uint64_t hop) {
    for (instruction in = {.end = lender->entry};
         in.end < lender->end && instruction_read(planner->file, in.end, &in);) {
        uint64_t hole = in.address + JUMP_BYTES;
        bool apart = in.address >= lender->entry + JUMP_BYTES &&
                     (in.address >= hop + HOP_BYTES || in.address + LENT_BYTES <= hop);
        if (apart && is_in_reach(hop, hole) && can_lend(planner, lender, in.address) &&
            move_covered(planner, in.address, LENT_BYTES, false, &planner->moved,
                         &planner->moved_code)) {
            finish_jump(planner, &planner->moved, in.address, 0);
            return hole;
        }
    }
    return 0;
}

static uint64_t borrow_hole(detour_planner *planner, uint64_t hop) {
    uint64_t hole = 0;
    function_survey lender = {0};
    for (const function_symbol *each = first_neighbour(planner, hop);
         !hole && is_neighbour(planner, each, hop); each++) {
        survey_function(planner->file, each->start, each->size, &lender);
        hole = each->size ? borrow_from(planner, &lender, hop) : 0;
    }
    survey_free(&lender);
    return hole;
}

static bool plan_hop(detour_planner *planner, uint64_t hop, bool at_any_cost, planned_site *site,
                     text *code) {
    if (!move_covered(planner, hop, HOP_BYTES, at_any_cost, site, code))
        return false;
    uint64_t hole = find_hole(planner, hop);
    if (!hole && at_any_cost)
        hole = borrow_hole(planner, hop);
    if (hole)
        finish_jump(planner, site, hole, hop);
    return hole != 0;
}

const char *detour_plan_entry(detour_planner *planner, planned_site *site, text *code) {
    const function_survey *function = &planner->function;
    uint64_t entry = function->entry;
    /* A loop back to the very first instruction would work, but pass the trampoline on each
     * round. */
    if (survey_lands_in(function, entry, entry + 1) && move_whole(planner, site, code))
        return finish_jump(planner, site, entry, 0);
    if (move_covered(planner, entry, JUMP_BYTES, false, site, code))
        return finish_jump(planner, site, entry, 0);
    if (plan_hop(planner, entry, false, site, code))
        return NULL;
    if (move_covered(planner, entry, JUMP_BYTES, true, site, code) ||
        move_whole(planner, site, code))
        return finish_jump(planner, site, entry, 0);
    if (plan_hop(planner, entry, true, site, code))
        return NULL;
    if (function->end - entry < JUMP_BYTES)
        return "it is shorter than a jump, with no room nearby (-falign-functions=16 adds some)";
    return "a jump or a call returns into its first five bytes, with no room nearby "
           "(-fpatchable-function-entry=5 makes room)";
}

const char *detour_plan_tail_call(detour_planner *planner, planned_site *site, text *code) {
    instruction in;
    uint64_t address = site->tail_call;
    if (!instruction_read(planner->file, address, &in))
        return "its tail call cannot be decoded";
    start_code(site, code);
    if (in.target && in.decoded.raw.imm[0].size == 32 &&
        code_add_jump(site, code, in.target)) { /* the jump itself gets a new target */
        finish_jump(planner, site, in.end - JUMP_BYTES, 0);
        site->opcode = site->expected[0];
        return NULL;
    }
    if (in.ends_flow && move_covered(planner, address, JUMP_BYTES, false, site, code))
        return finish_jump(planner, site, address, 0);
    if (in.ends_flow && plan_hop(planner, address, true, site, code))
        return NULL;
    return "it ends in a tail call that is too short to patch (-fno-optimize-sibling-calls avoids "
           "that)";
}

void detour_study(detour_planner *planner, uint64_t start, uint64_t size, planned_site *site) {
    survey_function(planner->file, start, size, &planner->function);
    const text *tail_calls = &planner->function.tail_calls;
    site->start = start;
    site->end = planner->function.end;
    site->tail_call = tail_calls->length == sizeof(uint64_t) ? *(const uint64_t *)tail_calls->bytes
                      : tail_calls->length                   ? start
                                                             : 0;
}

bool detour_find_calls(const detour_planner *planner, uint64_t start, uint64_t end,
                       text *tail_calls) {
    bool calls = false;
    for (instruction in = {.end = start}; in.end < end;) {
        if (!instruction_read(planner->file, in.end, &in))
            return true;
        calls |= in.is_call;
        if (in.is_jump && survey_is_tail_call(&planner->function, in.address))
            text_append(tail_calls, &in.address, sizeof in.address);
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

void detour_finish(detour_planner *planner) {
    survey_free(&planner->function);
    text_free(&planner->moved_code);
    alloc_table_destroy(&planner->taken);
}
