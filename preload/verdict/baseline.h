/* `site:` lines, which accept one call site each and outlast a rebuild. */
#pragma once

#include "verdict/suppressions.h"

/* What follows `site:` for a finding. Frames beyond the first `depth` real ones play no part. */
void baseline_describe(text *out, const char *what, fields frames, size_t depth);
bool baseline_line_is_valid(const char *pattern);
/* The line that accepts a finding with this description, or null. */
const suppression *baseline_match(const char *description);
