/* One run of the program's process tree. */
#pragma once

#include "common/base/text.h"
#include "launcher/program.h"

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

struct run_result;

typedef struct run_request {
    const program *what;
    char **arguments;
    bool listing_sites;
    bool unattended;            /* no terminal and no output; whatever it leaves running is ended */
    uint64_t timeout, duration; /* nanoseconds, or 0 */
    /* For --tell, in a process of its own with a copy of the ledger. If null, the run cannot be
     * told. */
    void (*report)(const void *context, const struct run_result *so_far);
    const void *context;
} run_request;

typedef struct run_result {
    pid_t pid;
    int wait_status; /* 0 if it ended as it was told to */
    bool is_steered, is_running, was_stopped, was_killed;
    size_t missed_last_checks; /* processes that were stopped without them */
    int interruption;          /* a signal that asked the launcher to stop, or 0 */
    bool timed_out, left_processes;
    uint64_t nanoseconds;
    bool damaged_ledger;
} run_result;

/* Starts a new ledger, which holds what the run saw once this returns. */
run_result run_program(const run_request *request);
/* Such as "exited with status 0". */
void run_describe_end(text *out, const run_result *result);

/* Ends the launcher as the signal would have. */
_Noreturn void die_by(int signal_number);
