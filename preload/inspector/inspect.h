/* The answer to each kind of question in common/run/inspection.h. */
#pragma once

#include "common/run/inspection.h"

void answer_frames(fields question, text *answer);
void answer_plan(fields question, text *answer);
void answer_suggest(fields question, text *answer);
