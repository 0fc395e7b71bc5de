/* Has the kernel write a sample of each page fault of a thread into a ring, which overwrites itself
 * and sends no signal. */
#pragma once

#include "machine/machine.h"

enum { SAMPLE_BYTES = 2048, RING_SAMPLES = 32 };

/* As the kernel writes it. */
typedef struct fault_sample {
    uint64_t header, event, time, address, convention, registers[SAMPLED_REGISTER_COUNT], room;
    char stack[SAMPLE_BYTES - (7 + SAMPLED_REGISTER_COUNT) * sizeof(uint64_t)];
    uint64_t stack_bytes;
} fault_sample;

typedef struct fault_ring {
    void *mappings[2];       /* one for each kind of fault, of the same memory; null if closed */
    const uint64_t *written; /* in bytes */
    const fault_sample *samples;
    uint64_t major_event; /* of the samples that had to wait for a disk */
} fault_ring;

/* Call it exclusively. Returns 0, or the errno that says why the kernel will not do this. */
int fault_ring_open(fault_ring *ring, pid_t tid);
void fault_ring_close(fault_ring *ring);
