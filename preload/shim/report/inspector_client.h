/* Implements inspect() for the shim. It asks the run's service, and if that is out of reach, an
 * inspector of this process's own. Call these exclusively. */
#pragma once

#include "common/run/inspection.h"

/* For the first process of a run, once the environment names that run. */
void inspector_start_service(void *unused);
/* Lets the process's own inspector end. It does so by itself after a short idle time. */
void inspector_disconnect(void);
