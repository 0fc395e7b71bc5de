/* Where the stacks of one culprit part. */
#pragma once

#include "common/base/array.h"
#include "verdict/findings/frames.h"

typedef struct caller {
    fields frames; /* see frames_beyond_culprit */
    uint64_t calls, bytes;
    frame where;
    uint64_t place;
} caller;

typedef ARRAY(caller) caller_list;

/* Takes an item for each stack, with its first three members set. Leaves one for each place at
 * which they part, the busiest first, or none if they do not. */
void callers_find(caller_list *stacks);
