/* Threads that are hot paths by their name or by their scheduling policy. */
#pragma once

#include "runtime/thread.h"

/* Around the calling thread's start routine, or main. */
void threads_join(void);
void threads_leave(void);
void threads_after_fork(void);
void threads_renamed(thread_state *thread, const char *name);
/* Nothing tells a process that its policy was changed from outside, so it has to ask. */
void threads_poll_own_policy(void);
void threads_poll_policies(void);
