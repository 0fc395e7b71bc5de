/* The files that a run leaves behind. */
#pragma once

#include "verdict/documents/flame.h"
#include "verdict/totals/totals.h"

enum { JSON_FORMAT_VERSION = 1 };

void json_print(text *out, const run_totals *summary);
/* Each finding ends in its call. With `by_path`, its hot path replaces the frames outside it. */
void findings_add_to_flame(flame *graph, const run_totals *summary, bool by_path);

/* Writes `content` to `path` (%p = pid). A failure becomes a problem of `outcome`. */
void document_save(const char *path, text *content, run_totals *outcome);

/* Writes what JSON, FOLDED and WRITE_SUPPRESSIONS ask for, about `subject`. */
void document_save_json(const run_totals *subject, run_totals *outcome);
void document_save_folded(const run_totals *subject, run_totals *outcome);
void document_save_baseline(const run_totals *subject, run_totals *outcome);
