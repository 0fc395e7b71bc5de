/* Calls the program's signal handlers as the kernel would have without the shim: on the same stack,
 * under the same mask and with the same context.
 *
 * The kernel has set the handler's mask by then, whether that came from the action or from a call
 * such as ppoll. So this is the one place that has to take SIGSYS out of it. */
#pragma once

#include <stdbool.h>

/* Whether the calling thread is in the C library's own handler for cancellation or for a change of
 * user. That stays so if the handler ends the thread. */
bool thread_is_in_libc_handler(void);
