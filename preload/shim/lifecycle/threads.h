/* The life of each thread but the first. */
#pragma once

/* Calls a thread's start routine, between the features' hooks. */
void *thread_run(void *(*routine)(void *argument), void *argument);
/* The thread's own work is over: what follows is the runtime's tear-down. */
void thread_return(void *unused);
/* Call it early, because the C library allocates for all but the first 32 keys. */
void threads_start(void);
