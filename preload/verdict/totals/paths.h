/* Adds up each hot path's tallies. */
#pragma once

#include "verdict/totals/totals.h"

void paths_total(run_totals *summary, totals_of extent);
/* The paths of this name in turn, which differ in kind. `after` is null at first. */
path_total *paths_next_named(const run_totals *summary, const char *name, path_total *after);
/* Null if the tally is none of the summary's. */
path_total *path_of_tally(const run_totals *summary, const tally_record *tally);
