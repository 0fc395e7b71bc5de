#pragma once

#include "verdict/totals/totals.h"

/* The page's flame graph and its list of culprits. */
void page_print_findings(text *out, const run_totals *outcome);
