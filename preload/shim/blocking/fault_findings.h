/* Shows the page faults that have been read to the check. */
#pragma once

#include "shim/blocking/fault_rings.h"
#include "shim/hot/check.h"

enum { KEPT_SAMPLES = RING_SAMPLES - 1 };

/* Where a thread's faults come from. */
typedef struct fault_source {
    fault_ring ring;
    int cause;        /* the errno that refused the ring, or 0 */
    uint64_t read_at; /* under START or a timed warm-up: no unread fault is older */
} fault_source;

typedef struct fault_reading {
    fault_source *source;
    registers now;    /* where the calling thread's program is, if the faults are its own */
    hot_entry *entry; /* else the entry that they belong to */
    const fault_sample *samples;
    size_t sample_count;
    uint64_t others; /* earlier faults, of which there is no sample */
} fault_reading;

void faults_check(const fault_reading *reading);
