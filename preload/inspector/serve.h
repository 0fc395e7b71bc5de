/* The run's service (common/run/service.h). It also resolves and prints the incidents that hot
 * threads leave in the ledger, so that they need not, and so that a crash loses none. */
#pragma once

#include <stdbool.h>

/* A `launched` service stays until it is told to stop, and has the launcher's standard error.
 * Another stays while processes of the run do. */
_Noreturn void serve(int listener, bool launched);
