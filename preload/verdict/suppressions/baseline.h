/* `site:` lines, which accept one call site each and outlast a rebuild. */
#pragma once

#include "verdict/suppressions/suppressions.h"

typedef struct baseline_site {
    const char *what, *hot_path;
    fields frames;
    size_t depth; /* as for frames_culprit */
} baseline_site;

/* What follows `site:` for a finding. */
void baseline_describe(text *out, const baseline_site *where);
/* What format 1 had there. It knew an installed library only by its file name. */
void baseline_describe_in_format_1(text *out, const baseline_site *where);
bool baseline_line_is_valid(const char *pattern);
/* The line that accepts a finding with this description, or null. */
const suppression *baseline_match(const char *description);
