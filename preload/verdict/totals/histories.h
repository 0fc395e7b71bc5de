/* Adds up the histories of each path's tallies, with the doubts that have turned out to be
 * findings. */
#pragma once

#include "verdict/totals/totals.h"

void histories_total(run_totals *summary);
