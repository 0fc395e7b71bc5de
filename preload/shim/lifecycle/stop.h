/* When the launcher stops a run, a process makes its last checks and writes its statistics while it
 * is still running. The program itself may not survive SIGTERM long enough for that. */
#pragma once

/* At start-up and after a fork. Does nothing where no such work is due. */
void stop_listen(void);
