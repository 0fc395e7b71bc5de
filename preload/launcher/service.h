/* The launcher's side of the run's service (common/run/service.h). */
#pragma once

#include <stdbool.h>

/* After run_create. Without a service, each process starts an inspector of its own. */
void service_start(void);
/* Afterwards every incident in the ledger has been resolved. */
/* Returns false if the ledger was damaged. It is then empty but for a problem that says so. */
bool service_finish(void);
