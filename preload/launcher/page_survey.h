#pragma once

#include "common/base/text.h"

/* The page's part for SURVEY, if that is set. */
void page_print_survey(text *out);
