/* Finds the watched functions that the calling thread was in at a page fault, which is some time
 * ago. No entry has begun or returned since: see process/fault_log.h. */
#pragma once

#include "shim/hot/open_paths.h"

/* `now` is where the program is. Also walks the copy, and sets its `unchanged_from`. With a null
 * copy nothing is known of the place, and the trace stays empty. */
void open_paths_add_sampled(open_paths *open, registers now, registers from, stack_copy *copy,
                            stack_trace *trace);
