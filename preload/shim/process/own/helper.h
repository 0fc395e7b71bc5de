/* Short-lived processes that share the caller's memory. The program gets no SIGCHLD for them, its
 * wait calls do not see them, and no fork handler runs. Start them exclusively. */
#pragma once

#include <sched.h>
#include <stdbool.h>

/* `flags` are added to CLONE_VM. Returns -1 on failure. One helper may start one more. */
pid_t helper_start(int (*work)(void *argument), void *argument, int flags);
void helper_wait(pid_t helper);

/* The same for a thread, which has descriptors of its own, and returns when that has ended. A
 * thread may look at its siblings even where the process has changed its user. */
bool helper_run_thread(int (*work)(void *argument), void *argument);
