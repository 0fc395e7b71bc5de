/* FAIL_AT, and the list of allocation sites that --fail-each begins with. */
#pragma once

#include "shim/signals/actions.h"

#include <alloc_shim/alloc.h>
#include <stdbool.h>

bool injection_is_wanted(void);
alloc_allocator injection_create(alloc_allocator inner);
/* These show where a program crashes after the failure. The second is a signal_keeper, which that
 * of guard pages must ask. */
void injection_start(void);
bool injection_see_crash(const caught_signal *caught);
/* Says so if the allocation that was to fail never came. */
void injection_finish(void);
