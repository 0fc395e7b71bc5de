/* What the process of one plug-in is doing, for findings and for the process that supervises it. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>

typedef struct progress {
    atomic_uint steps;
    atomic_int status; /* the worst so far, where there is no shim to tell */

    atomic_bool has_result; /* it has ended in order, or has said why not */
    char activity[512];
} progress;

/* In memory that the supervisor shares. */
extern progress *shared_progress;
/* Such as "lv2:URI". */
extern const char *subject_name;

/* Such as "after `size` was set to 30". It holds until the next call. */
void doing(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* With the status that the run is to have; with 0, as RECORD_EXERCISE takes it. */
void tell_result(int status, const char *format, ...) __attribute__((format(printf, 2, 3)));
/* Ends the process of a plug-in that cannot be checked. */
_Noreturn void give_up(const char *format, ...) __attribute__((format(printf, 1, 2)));
