/* Stops the process's other threads and reads their registers. Signals would not do: a thread may
 * block them. So a helper process uses ptrace. Call these exclusively. */
#pragma once

#include "common/base/text.h"
#include "machine/stopped.h"

#include <stdatomic.h>
#include <sys/types.h>

typedef struct frozen_thread {
    pid_t tid;
    int pending_signal;
    bool is_disturbed; /* being stopped has changed what its system call returns */
    stopped_registers registers;
} frozen_thread;

typedef struct frozen_threads {
    ARRAY(frozen_thread) each;
    pid_t process, caller, helper;
    int error;
    bool are_unlisted, any_disturbed;
    atomic_int step;
} frozen_threads;

/* Never null. Its `error` is an errno value if they could not be stopped. Thaw them either way. */
const frozen_threads *threads_freeze(void);
/* A disturbed thread was waiting, so it is left to wait a while for the end of the process. */
void threads_thaw(void);
/* True if in doubt. This one may be called at any time. */
bool other_threads_exist(void);
