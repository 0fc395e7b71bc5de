#pragma once

#include <stdbool.h>
#include <stddef.h>

/* Has the page faults of some memory happen now, and not on a hot path. Changes no byte of it. */
void pages_make_ready(const void *start, size_t size, bool for_writing);
