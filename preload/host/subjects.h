/* From what the user has named to the plug-ins in it. */
#pragma once

#include "host/plugin.h"

typedef struct subject {
    const format *kind;
    const char *path, *id;
    const char *name; /* of its hot path */
} subject;

/* In the supervisor, before the child that lists them. */
void subjects_prepare(const char *given);
/* In that child. */
void subjects_list(const void *given);
/* In the supervisor again. Returns false after the last. */
bool subjects_next(subject *out);

/* Loads its library, and gives what its format starts from. */
void *subject_symbol(const subject *which);
