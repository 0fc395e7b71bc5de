/* Which bytes patches have taken, and which are spare. */
#include "machine/x86_64/detour.h"
#include "support/numbers.h"

enum { HOP_REACH = 128, PADDING_UNIT = 4, LONGEST_ENTRY = 4 + JUMP_BYTES };

bool room_is_taken(const detour_planner *planner, uint64_t address) {
    return alloc_table_find(&planner->taken, (const void *)address) != NULL;
}

bool room_is_free(const detour_planner *planner, uint64_t start, size_t length) {
    while (length && !room_is_taken(planner, start + length - 1))
        length--;
    return !length;
}

uint8_t take_room(detour_planner *planner, uint64_t start, uint8_t *expected, size_t length) {
    size_t available = 0;
    const uint8_t *bytes = binary_bytes(planner->file, start, &available);
    if (bytes)
        memcpy(expected, bytes, smaller(length, available));
    for (size_t index = 0; index < length; index++)
        if (!room_is_taken(planner, start + index))
            alloc_table_put(&planner->taken, (const void *)(start + index), 0, 0);
    return (uint8_t)smaller(length, available);
}

void note_lead(detour_planner *planner, uint64_t from, uint64_t jump, size_t marks) {
    alloc_table_put(&planner->led, (const void *)from, jump, marks);
}

const block_entry *lead_at(const detour_planner *planner, uint64_t address) {
    return alloc_table_find(&planner->led, (const void *)address);
}

uint64_t end_of_padding(const detour_planner *planner, uint64_t start) {
    const function_symbol *next = binary_functions_from(planner->file, start);
    uint64_t limit = smaller(round_up(start, 16),
                             next < binary_functions_end(planner->file) ? next->start : UINT64_MAX);
    uint64_t end = start;
    size_t available = 0;
    if (!binary_bytes(planner->file, start, &available)) /* the rest of the page is mapped too */
        return smaller(start + LONGEST_GAP, round_up(start, SMALLEST_PAGE));
    for (instruction in = {.end = start};
         in.end < limit && binary_bytes(planner->file, in.end, &available);) {
        if (flow_lands_in(&planner->function, in.end, in.end + 1))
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

bool is_in_reach(uint64_t hop, uint64_t hole) {
    return hole - (hop + HOP_BYTES) + HOP_REACH < 2UL * HOP_REACH;
}

const function_symbol *first_neighbour(const detour_planner *planner, uint64_t hop) {
    const function_symbol *first =
        binary_functions_from(planner->file, hop - smaller(hop, HOP_REACH));
    return first - (first > binary_functions_from(planner->file, 0));
}

bool is_neighbour(const detour_planner *planner, const function_symbol *function, uint64_t hop) {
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
            room_is_free(planner, hole, JUMP_BYTES))
            return hole;
    }
    return 0;
}

uint64_t find_hole(const detour_planner *planner, uint64_t hop) {
    uint64_t hole = 0;
    EACH (dead_end, planner->function.dead_ends) {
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
