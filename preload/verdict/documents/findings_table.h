/* The table of findings at the end of a run. */
#pragma once

#include "verdict/totals/groups.h"

void table_print(text *out, const run_totals *summary);
/* Where a group's blocks are released: "process mixer.cpp:31, and 2 stacks elsewhere". */
void table_print_release_place(text *out, const finding_group *group);
/* "malloc", or "malloc etc." */
void table_print_call(text *out, const group_part *part);
