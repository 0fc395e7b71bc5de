#pragma once

#include "verdict/totals/totals.h"

/* Adds a problem for each check that was asked for and never made. */
void coverage_judge(run_totals *summary);
