/* What the files of the planner share. */
#pragma once

#include "machine/planner.h"
#include "machine/x86_64/flow.h"
#include "support/block_table.h"

enum { LONGEST_GAP = 16 }; /* between two functions */

typedef struct moved_point {
    planned_point point;
    text code;
} moved_point;

struct detour_planner {
    const binary *file;
    function_flow function;
    ARRAY(moved_point) moved;
    size_t moved_given;
    block_table taken; /* each byte that a patch overwrites */
    block_table led; /* places that lead to a jump of ours: its address, and the marks on the way */
    size_t chain;    /* how many marked points wait for the one that is being planned */
};

/* detour_room.c */
bool room_is_taken(const detour_planner *planner, uint64_t address);
bool room_is_free(const detour_planner *planner, uint64_t start, size_t length);
/* Returns how many of the bytes the file has. */
uint8_t take_room(detour_planner *planner, uint64_t start, uint8_t *expected, size_t length);
void note_lead(detour_planner *planner, uint64_t from, uint64_t jump, size_t marks);
const block_entry *lead_at(const detour_planner *planner, uint64_t address);
/* The end of the unused bytes that follow a dead end. They stop at an aligned address: what comes
 * next may itself begin with a no-op. */
uint64_t end_of_padding(const detour_planner *planner, uint64_t start);
bool is_in_reach(uint64_t hop, uint64_t hole);
const function_symbol *first_neighbour(const detour_planner *planner, uint64_t hop);
bool is_neighbour(const detour_planner *planner, const function_symbol *function, uint64_t hop);
/* The padding right after a tiny function is left for that function's own patch. */
uint64_t find_hole(const detour_planner *planner, uint64_t hop);

/* detour.c */
void start_code(planned_point *point, text *code);
void finish_jump(detour_planner *planner, planned_point *point, uint64_t jump, uint64_t hop);
bool plan_patch(detour_planner *planner, uint64_t start, planned_point *point, text *code);

/* detour_marks.c */
/* Marks write below the stack pointer, where a function that makes no calls may keep its data. */
bool plan_marks(detour_planner *planner, uint64_t start, planned_point *point, text *code);
