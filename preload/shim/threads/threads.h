/* Threads that are hot paths by their name or by their scheduling policy. */
#pragma once

#include <pthread.h>
#include <stdbool.h>

/* Before and after a call that renames a thread. The second is given a null name if that failed. */
void threads_renaming(pthread_t thread, const char *name);
void threads_renamed(pthread_t thread, const char *name);

/* Whether anything depends on the threads' policies. */
bool threads_follow_policies(void);
/* The thread is given by its handle, or with a null `handle` by its id, where 0 is the caller. */
typedef struct policy_change {
    const pthread_t *handle;
    pid_t tid;
    int policy; /* negative if the call leaves it as it is, or cannot be read */
    int error;  /* for the second function: why it was refused, or 0 */
} policy_change;

/* Before and after a call that changes a policy. */
void threads_policy_changing(const policy_change *change);
void threads_policy_changed(const policy_change *change);

/* A real-time policy that was refused, or SCHED_OTHER. It goes to a new thread as the policy itself
 * would have. `routine` tells a second attempt at a thread whose attributes were refused. */
int threads_refusal_for_new(const pthread_attr_t *attributes, const void *routine);
void threads_creation_refused(const pthread_attr_t *attributes, const void *routine);
/* On the new thread, before it begins. */
void threads_inherit_refusal(int policy);
