/* What the kernel says about a thread, of this process or of another. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

enum { THREAD_NAME_BYTES = 16 };

typedef struct thread_address {
    pid_t pid, tid;
    ino_t id_space; /* the namespace in which those two have their meaning */
} thread_address;

thread_address thread_address_of(pid_t tid);

/* These return false, and leave the result alone, if the thread has ended or is out of sight. */
bool thread_read_name(thread_address thread, char name[THREAD_NAME_BYTES]);
bool thread_read_policy(thread_address thread, int *policy);
bool thread_read_processor_time(thread_address thread, uint64_t *nanoseconds);
bool thread_read_faults(thread_address thread, uint64_t *count);
bool thread_read_wakeups(thread_address thread, uint64_t *count);

bool policy_is_realtime(int policy);
/* Such as "SCHED_FIFO". */
const char *policy_name(int policy);
