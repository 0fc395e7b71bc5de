/* Has the kernel write a sample of each page fault of a thread into a ring, which overwrites itself
 * and sends no signal. */
#pragma once

#include "machine/machine.h"

enum { SAMPLE_BYTES = 2048, RING_SAMPLES = 32 };

/* As the kernel writes it. */
typedef struct fault_sample {
    uint64_t header, time, address, convention, registers[SAMPLED_REGISTER_COUNT], room;
    char stack[SAMPLE_BYTES - (6 + SAMPLED_REGISTER_COUNT) * sizeof(uint64_t)];
    uint64_t stack_bytes;
} fault_sample;

typedef struct fault_ring {
    void *mappings[2]; /* of all faults, and of those that waited for a disk; null if closed */
    const uint64_t *written; /* in bytes */
    const fault_sample *samples;
} fault_ring;

/* Call it exclusively. Returns 0, or the errno that says why the kernel will not do this. */
int fault_ring_open(fault_ring *ring, pid_t tid);
void fault_ring_close(fault_ring *ring);
/* Whether a recent fault at this address had to wait for a disk. */
bool fault_ring_saw_major(const fault_ring *ring, uintptr_t address);
