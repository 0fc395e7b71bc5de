/* The threads that are running, and their hot paths. */
#pragma once

#include "common/threads/thread_meter.h"
#include "shim/hot/check.h"
#include "shim/process/own/work.h"

typedef enum hot_reason { BY_NAME, BY_POLICY } hot_reason;

typedef struct known_thread {
    hot_entry entries[THREAD_ENTRIES]; /* for each hot_reason */
    meter_record *meters[THREAD_ENTRIES];
    pid_t tid;   /* 0 until it has joined */
    int refused; /* the real-time policy that it last asked for in vain, or SCHED_OTHER */
    struct known_thread *next;
} known_thread;

extern THREAD_LOCAL known_thread known_self __attribute__((visibility("hidden")));

/* Runs `work` as own work, under the lock that all that follows needs. Does nothing in a child of
 * vfork, whose name and policy are not its parent thread's. */
void known_threads_run(work_function *work, void *argument);

known_thread *known_threads(void);
void known_thread_join(void);
void known_thread_leave(void);
/* `whole`, or under CYCLE the kind that stands in for it. */
path_kind known_threads_kind(path_kind whole);
/* With a null path, the mark is taken off. */
void known_thread_mark(known_thread *thread, hot_reason reason, hot_path *path);
pthread_t known_thread_handle(const known_thread *thread);

/* Makes every thread leave the fast paths, hot or not. */
void known_threads_divert_all(void);
/* These two need no lock. */
void known_threads_read_meters(void);
void known_threads_after_fork(void);
