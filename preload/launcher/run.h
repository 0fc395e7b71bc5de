/* One run of the program's process tree. */
#pragma once

#include "launcher/program.h"

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

typedef struct run_request {
    const program *what;
    char **arguments;
    bool listing_sites;
    bool unattended;  /* no terminal and no output; whatever it leaves running is ended */
    uint64_t timeout; /* nanoseconds, or 0 */
} run_request;

typedef struct run_result {
    pid_t pid;
    int wait_status;
    int interruption; /* a signal that asked the launcher to stop, or 0 */
    bool timed_out, left_processes;
    uint64_t nanoseconds;
    bool damaged_ledger;
} run_result;

/* Starts a new ledger, which holds what the run saw once this returns. */
run_result run_program(const run_request *request);
/* Ends the launcher as the signal would have. */
_Noreturn void die_by(int signal_number);
