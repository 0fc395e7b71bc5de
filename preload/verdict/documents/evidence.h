/* What a run has seen of one hot path, as text. */
#pragma once

#include "verdict/totals/totals.h"

/* What has been said of earlier paths, and is not said again. */
typedef struct evidence_memory {
    text remarks; /* a field for each */
    bool has_said_forbidden;
} evidence_memory;

/* Its name and counts, without a line end. */
void evidence_print_counts(text *out, const run_totals *summary, const path_total *path,
                           evidence_memory *said);
/* Indented lines about its single entries, if there is anything to say. */
void evidence_print_entries(text *out, const run_totals *summary, const path_total *path);

/* The parts of that line. The second begins with "; ", or adds nothing. */
void evidence_print_forbidden(text *out);
void evidence_print_limits(text *out, const path_total *path, evidence_memory *said);

/* A line for each file that could not be fully searched and that no path's own line has named. */
void evidence_print_other_files(text *out, const run_totals *summary, const char *prefix,
                                evidence_memory *said);

/* All of its remarks, for a document that is read by programs. */
void evidence_print_remarks(text *out, const path_total *path);
