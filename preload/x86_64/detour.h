/* Plans the patches that send a function through the trampoline. In order of preference:
 *
 *   1. a five-byte jump over its first instructions, which move to the stub;
 *   2. a two-byte hop to such a jump in nearby padding, if five bytes are too many;
 *   3. as 1, where the last instruction to move is a call;
 *   4. as 1, moving the whole of a small function whose first bytes are in a loop;
 *   5. as 2, with room made by moving some instructions out of a function nearby. */
#pragma once

#include "support/block_table.h"
#include "x86_64/survey.h"

/* Valid when zeroed, once `file` is set. */
typedef struct detour_planner {
    const binary *file;
    function_survey function;
    planned_site moved; /* must be patched before the site just planned, if it has a jump */
    text moved_code;
    block_table taken; /* each byte that a patch overwrites */
} detour_planner;

/* Makes this the function that the calls below are about, and describes it in `site`. */
void detour_study(detour_planner *planner, uint64_t start, uint64_t size, planned_site *site);
/* Returns whether a piece of it makes calls, and lists the addresses of its tail calls. */
bool detour_find_calls(const detour_planner *planner, uint64_t start, uint64_t end,
                       text *tail_calls);
/* Whether all that the function does is to reach this tail call, within its first bytes. */
bool detour_only_leads_to(const detour_planner *planner, uint64_t tail_call);
bool detour_is_taken(const detour_planner *planner, uint64_t address);
/* These fill in `site` and replace `code`. They return null, or why it cannot be done. */
const char *detour_plan_entry(detour_planner *planner, planned_site *site, text *code);
const char *detour_plan_tail_call(detour_planner *planner, planned_site *site, text *code);
void detour_finish(detour_planner *planner);
