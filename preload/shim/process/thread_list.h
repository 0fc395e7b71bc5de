/* The threads that have state which other threads must reach. Add to it and read it exclusively. */
#pragma once

#include <pthread.h>
#include <sys/types.h>

typedef struct listed_thread {
    struct listed_thread *next;
    pthread_t handle; /* 0 if the record is free */
    pid_t tid;
} listed_thread;

/* For any thread that has enrolled (thread.h), or is sure to. Does nothing if it is listed. */
void thread_list_add(pthread_t handle, pid_t tid);
/* These two are for the calling thread. */
void thread_list_remove(void);
void thread_list_after_fork(void);
/* `after` is null at first. */
const listed_thread *thread_list_next(const listed_thread *after);

#define EACH_LISTED_THREAD(each)                                                                   \
    for (const listed_thread *(each) = NULL; ((each) = thread_list_next(each));)
