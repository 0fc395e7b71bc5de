/* Ends a run's processes, for --duration and --tell. */
#pragma once

#include "launcher/run.h"

/* Ends all checking, has the processes make their last checks, sends each SIGTERM, and in the end
 * SIGKILL. `collect` reaps those that have ended, and returns whether any are left. */
void stop_run(run_result *result, bool (*collect)(run_result *result));
