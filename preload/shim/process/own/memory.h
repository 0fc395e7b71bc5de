/* Tells the memory that the shim and its jemalloc have mapped from the program's. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Known only under LEAKS. */
bool memory_is_own(uintptr_t address);
