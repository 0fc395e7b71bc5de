/* The service's connections that have yet to show the run's token. Anyone can make one, so none is
 * ever waited for. */
#pragma once

#include "common/base/text.h"

#include <poll.h>

typedef ARRAY(struct pollfd) polled_files;

typedef struct callers {
    int listener;
    ARRAY(struct caller) waiting; /* oldest first */
} callers;

/* Adds each file that callers_admit would look at. */
void callers_list_files(const callers *self, polled_files *files);
/* Gives `answer` each connection that has shown the token by now, in order, and then closes it. */
void callers_admit(callers *self, void (*answer)(void *context, int connection), void *context);
