/* Reports, and changes to what threads share, are made one at a time. */
#pragma once

#include "shim/process/own/work.h"

/* Runs `work` as own_work does, under one lock. Calls may nest. `work` must not take a lock that
 * the program or the heap uses. */
void run_exclusively(work_function *work, void *argument);
void exclusive_after_fork(void);
/* A child that shares the calling thread's memory may have died with the lock. */
void exclusive_after_vfork(void);
bool is_running_exclusively(void);
