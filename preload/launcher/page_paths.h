/* The page's table of hot paths. */
#pragma once

#include "verdict/totals/totals.h"

void page_print_paths(text *out, const run_totals *outcome);
/* Opens a row of that table, or of the tests', and its second cell. */
void page_print_state(text *out, uint64_t findings, bool checked);
