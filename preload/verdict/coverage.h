#pragma once

#include "verdict/digest.h"

/* Adds a problem for each check that was asked for and never made. */
void coverage_judge(digest *summary);
