/* Tells the memory that the shim and its jemalloc have mapped from the program's. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Marking starts before the options are known, and only LEAKS needs it. */
void memory_stop_marking(void);

bool memory_is_own(uintptr_t address);
