#pragma once

#include "launcher/arguments.h"
#include "launcher/run.h"
#include "verdict/totals/totals.h"

/* Writes what --junit asks for. A failure to do so becomes a problem of `outcome`. */
void junit_save(const command_line *line, const run_result *result, run_totals *outcome);
