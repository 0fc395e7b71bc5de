/* The launcher's side of the run's service (common/run/service.h). */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

/* After run_create. Without a service, each process starts an inspector of its own. */
void service_start(void);
/* Afterwards every incident in the ledger has been resolved. */
/* Returns false if the ledger was damaged. It is then empty but for a problem that says so. */
bool service_finish(void);

/* Its process id, or -1. */
pid_t service_process(void);
/* For a child of the launcher's, while the run goes on: as service_finish, but only for that child.
 */
bool service_look(void);
