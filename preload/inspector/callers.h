/* The service's connections that have yet to show the run's token. Anyone can make one, so none is
 * ever waited for. */
#pragma once

#include "common/text.h"

typedef struct callers {
    int listener;
    text waiting; /* oldest first */
} callers;

/* Adds a struct pollfd for each thing that callers_admit would look at. */
void callers_list_files(const callers *self, text *files);
/* Gives `answer` each connection that has shown the token by now, in order, and then closes it. */
void callers_admit(callers *self, void (*answer)(void *context, int connection), void *context);
