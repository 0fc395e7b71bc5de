/* Tells where an instruction that has been moved to a stub came from. */
#pragma once

#include "machine/plan.h"

typedef struct stub_origin {
    uintptr_t code; /* where the planned code begins, after the stub's header */
    planned_point plan;
} stub_origin;

/* Call these two exclusively. `origins` is by address, and lasts until it is removed. */
void stubs_add(const stub_origin *origins, size_t count, uintptr_t bias);
void stubs_remove(const char *memory, size_t size);
