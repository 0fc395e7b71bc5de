/* Lets code with no room for a jump share that of the code after it; see detour_sorter.S. */
#include "machine/x86_64/detour.h"
#include "machine/x86_64/detour_sorter.h"
#include "support/numbers.h"

enum { LONGEST_CHAIN = 1024 };

/* Bytes that no symbol or unwind table claims could be a table that the program reads. */
static bool is_code(const binary *file, uint64_t address) {
    return binary_function_at(file, address) || binary_starts_code_section(file, address);
}

/* The next place after a dead end that code can be entered at, or 0. */
static uint64_t next_entered(const detour_planner *planner, uint64_t dead_end) {
    uint64_t unused_until = dead_end;
    for (uint64_t next = dead_end; next <= unused_until && next < dead_end + LONGEST_GAP; next++) {
        if (lead_at(planner, next) || is_code(planner->file, next))
            return next;
        instruction in;
        if (next == unused_until && !binary_in_section(planner->file, next))
            unused_until++;
        else if (next == unused_until && instruction_read(planner->file, next, &in) &&
                 in.is_padding)
            unused_until = in.end;
    }
    return 0;
}

/* Moves instructions up to the next place that can be entered in another way, and returns that. */
static uint64_t move_until_entered(const detour_planner *planner, uint64_t start,
                                   planned_point *point, text *code) {
    const function_flow *function = &planner->function;
    start_code(point, code);
    for (instruction in = {.end = start}; in.end < start + JUMP_BYTES;) {
        if (!instruction_read(planner->file, in.end, &in) ||
            flow_lands_in(function, in.address + 1, in.end) || !code_add_moved(point, code, &in))
            return 0;
        if (in.ends_flow)
            return next_entered(planner, in.end);
        if (in.is_call)
            return in.end;
        if (flow_lands_in(function, in.end, in.end + 1) || room_is_taken(planner, in.end))
            return code_add_jump(point, code, in.end) ? in.end : 0;
    }
    return 0;
}

/* Makes the code at `address` lead to a jump of ours, if it does not yet. */
static const block_entry *lead_away(detour_planner *planner, uint64_t address) {
    if (lead_at(planner, address) || planner->chain == LONGEST_CHAIN)
        return lead_at(planner, address);
    const function_symbol *holder = binary_function_at(planner->file, address);
    function_flow waiting = planner->function;
    planner->function = (function_flow){0};
    flow_trace(planner->file, holder ? holder->start : address, holder ? holder->size : 0,
               &planner->function);
    address = larger(address, planner->function.entry); /* marks run through an endbr64 */
    moved_point moved = {.point.role = POINT_MOVED};
    planner->chain++;
    if (!lead_at(planner, address) && plan_patch(planner, address, &moved.point, &moved.code))
        ARRAY_ADD(planner->moved, moved);
    else
        text_free(&moved.code);
    planner->chain--;
    flow_free(&planner->function);
    planner->function = waiting;
    return lead_at(planner, address);
}

static void add_sorter(planned_point *point, text *code, size_t marks) {
    size_t start = code->length;
    size_t header = point->role == POINT_MOVED ? 0 : STUB_HEADER_BYTES;
    const struct {
        const char *end;
        uint32_t value;
    } blanks[] = {{sorter_after_count, (uint32_t)marks},
                  {sorter_after_marked_bytes, (uint32_t)(marks * sizeof(uint64_t))},
                  {sorter_after_distance,
                   -(uint32_t)(header + start + (size_t)(sorter_after_distance - sorter))}};
    text_append(code, sorter, (size_t)(sorter_end - sorter));
    for (size_t index = 0; index < COUNT_OF(blanks) && !code->failed; index++)
        memcpy(code->bytes + start + (blanks[index].end - sorter) - sizeof(uint32_t),
               &blanks[index].value, sizeof(uint32_t));
    point->patch.entry = (uint16_t)start;
}

bool plan_marks(detour_planner *planner, uint64_t start, planned_point *point, text *code) {
    const function_flow *function = &planner->function;
    if (start != function->entry && !function->has_calls && !flow_is_tail_call(function, start))
        return false;
    uint64_t next = move_until_entered(planner, start, point, code);
    if (!next || next - start > MOST_MARKS || !room_is_free(planner, start, next - start))
        return false;
    take_room(planner, start, point->patch.expected_at_marks, next - start);
    const block_entry *lead = lead_away(planner, next);
    if (!lead)
        return false;
    uint64_t jump = lead->size;
    size_t marks = next - start + lead->offset;
    add_sorter(point, code, marks);
    finish_jump(planner, point, jump, 0);
    point->patch.marks = start;
    point->patch.mark_count = (uint8_t)(next - start);
    note_lead(planner, start, jump, marks);
    return true;
}
