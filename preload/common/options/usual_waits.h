/* The functions that a survey watches, to learn which threads run in cycles. */
#pragma once

#include "common/options/options.h"

typedef enum wait_kind {
    WAIT_FOR_FRAME,  /* shows a picture, whether or not that takes time */
    WAIT_FOR_EVENT,  /* or for a time */
    WAIT_OR_TRANSFER /* paces a loop only where it takes most of the time */
} wait_kind;

pattern_list usual_waits(void);
/* One that is not among those, but that CYCLE has named, waits for an event. */
wait_kind kind_of_wait(const char *name);
