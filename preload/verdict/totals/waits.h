/* The places from which a path's cycles were ended. */
#pragma once

#include "verdict/totals/totals.h"

typedef struct wait_total {
    const char *function;
    uint64_t count, key;
    frame place, caller; /* outside the runtimes; either has no object if it is not known */
    bool needs_caller;   /* the place alone says too little */
} wait_total;

typedef ARRAY(wait_total) wait_list;

uint64_t wait_count(const wait_record *wait);
/* The busiest first. */
wait_list path_waits(const run_totals *summary, const path_total *path);
