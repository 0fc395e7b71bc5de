/* The input is code, and its last bytes also give the lengths of its functions. Each is planned,
 * with its tail calls, and the whole is read for its effects and its system calls. */
#include "support.h"

#include "machine/effects.h"
#include "machine/planner.h"

enum { LENGTHS = 8 };

static void check(const planned_point *point, const text *code, size_t size) {
    REQUIRE(point->address - SECTION_ADDRESS < size + SMALLEST_PAGE);
    REQUIRE(code->length && code->length <= UINT16_MAX && point->patch.fixup_count <= MOST_FIXUPS);
}

static void plan(detour_planner *planner, const function_symbol *function, size_t size) {
    text code = {0};
    address_list tail_calls = {0};
    planned_point entry = {.role = POINT_ENTRY};
    detour_study(planner, function->start, function->size, &entry);
    detour_find_calls(planner, entry.start, entry.end, &tail_calls);
    EACH (address, tail_calls) {
        planned_point tail = {.role = POINT_INLINED_TAIL, .tail_call = *address};
        if (!detour_only_leads_to(planner, *address) &&
            !detour_tail_call_is_taken(planner, *address) &&
            !detour_plan_tail_call(planner, &tail, &code))
            check(&tail, &code, size);
    }
    if (!detour_plan_entry(planner, &entry, &code))
        check(&entry, &code, size);
    for (const text *moved = NULL; (moved = detour_take_moved(planner, &entry));)
        check(&entry, moved, size);
    text_free(&code);
    ARRAY_FREE(tail_calls);
}

static void read_through(const binary *file, const uint8_t *data, size_t size) {
    effect next = {.end = SECTION_ADDRESS};
    for (uint64_t at = next.end; at < SECTION_ADDRESS + size && effect_read(file, at, &next);
         at = next.end)
        REQUIRE(next.end > at);
    REQUIRE(calls_count(data, size, SECTION_ADDRESS, SECTION_ADDRESS, 3) <= 3);
    address_list sites = {0};
    syscall_sites_find(file, &sites);
    EACH (site, sites) {
        REQUIRE(*site - SECTION_ADDRESS < size);
    }
    ARRAY_FREE(sites);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    if (size < LENGTHS)
        return 0;
    binary *file = binary_of_input(".text", data, size);
    for (size_t start = 0, turn = 0; start < size; turn++) {
        uint8_t choice = data[size - 1 - turn % LENGTHS];
        size_t length = 1 + choice / 4;
        ARRAY_ADD(file->functions, {SECTION_ADDRESS + start, choice % 4 ? length : 0, "function",
                                    .is_unwound = true});
        start += choice % 2 ? length : (length + 15) / 16 * 16;
    }
    detour_planner *planner = detour_begin(file);
    for (size_t left = file->functions.count; left--;)
        plan(planner, &file->functions.items[left], size);
    detour_finish(planner);
    read_through(file, data, size);
    return 0;
}
