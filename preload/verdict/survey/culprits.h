/* Puts a survey's culprits in the order in which they are shown. */
#pragma once

#include "verdict/survey/totals.h"

/* Merges those of one place, and gives each thread and callback its list. */
void survey_rank_culprits(survey_totals *survey);
