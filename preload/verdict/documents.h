/* The files that a run leaves behind. */
#pragma once

#include "verdict/digest.h"

enum { JSON_FORMAT_VERSION = 1 };

void json_print(text *out, const digest *summary);

/* Writes `content` to `path` (%p = pid). A failure becomes a problem of `outcome`. */
void document_save(const char *path, text *content, digest *outcome);

/* Writes what JSON and WRITE_SUPPRESSIONS ask for, about `subject`. */
void document_save_json(const digest *subject, digest *outcome);
void document_save_baseline(const digest *subject, digest *outcome);
