/* Plans the patches that send a function through the trampoline. Only the inspector links this. */
#pragma once

#include "elf/binary.h"
#include "machine/plan.h"

typedef struct detour_planner detour_planner;

/* Null if there is no memory. */
detour_planner *detour_begin(const binary *file);
/* Functions must be planned from the highest address down.
 * Makes this the function that the calls below are about, and describes it in `point`. */
void detour_study(detour_planner *planner, uint64_t start, uint64_t size, planned_point *point);
/* The addresses outside it that it jumps to. */
const address_list *detour_exits(const detour_planner *planner);
/* Returns whether a piece of it makes calls, and lists the addresses of its tail calls. */
bool detour_find_calls(const detour_planner *planner, uint64_t start, uint64_t end,
                       address_list *tail_calls);
/* Whether all that the function does is to reach this tail call, within its first bytes. */
bool detour_only_leads_to(const detour_planner *planner, uint64_t tail_call);
bool detour_tail_call_is_taken(const detour_planner *planner, uint64_t tail_call);
/* These fill in `point` and replace `code`. They return null, or why it cannot be done. */
const char *detour_plan_entry(detour_planner *planner, planned_point *point, text *code);
const char *detour_plan_tail_call(detour_planner *planner, planned_point *point, text *code);
/* Returns the code of the next point that must be patched before the one just planned, or null. */
const text *detour_take_moved(detour_planner *planner, planned_point *moved);
void detour_finish(detour_planner *planner);

/* For syscall_patches.h: adds each instruction of a function that makes a system call. Returns how
 * many more there seem to be in code that belongs to no function. */
size_t syscall_sites_find(const binary *file, address_list *sites);
