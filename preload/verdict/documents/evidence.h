/* What a run has seen of one hot path, as text. */
#pragma once

#include "verdict/totals/totals.h"

/* Its name and counts, without a line end. */
void evidence_print_counts(text *out, const run_totals *summary, const path_total *path);
/* Indented lines about its single entries, if there is anything to say. */
void evidence_print_entries(text *out, const run_totals *summary, const path_total *path);
