#pragma once

#include "launcher/arguments.h"
#include "launcher/run.h"
#include "verdict/totals/totals.h"

/* Runs the program once to list its allocation sites, then once for each with that site failing.
 * Each failure that the program did not survive is a problem of the result. */
run_totals fail_each(const command_line *line, const program *found, run_result *overall);
