/* Decides whether a heap call is a finding. */
#pragma once

#include "common/calls.h"

#include <stdbool.h>
#include <stddef.h>

/* Whether calls need hot_check even on a thread that is not diverted. */
bool hot_check_is_global(void);
/* `size` is what is asked for, or what is released. Call it inside the shim. */
void hot_check(heap_call call, const void *block, size_t size, bool releases);

/* Under the terminating allocator, main is one hot path for all threads. */
void hot_program_begin(void);
void hot_program_end(bool main_ran);
