/* How the runs of --fail-each ended, grouped by where. */
#pragma once

#include "launcher/run.h"
#include "verdict/totals/totals.h"

/* The worst first. */
typedef enum harm {
    HARM_TO_RECORDS,
    HARM_TO_HEAP,
    HARM_CRASH,
    HARM_HANG,
    HARM_LEAK,
    HARM_ASSERTION,
    HARM_ABORT,
    HARM_NOT_REACHED,
    HARM_ACCEPTED, /* an abort that a suppression matches */
    HARM_NONE
} harm;

typedef struct outcome {
    harm kind;
    const char *name;           /* such as "crashed (SIGSEGV)" */
    const char *place;          /* where it ended, or "" */
    const char *site, *command; /* the allocation that was failed, and how to repeat that */
    size_t count;
} outcome;

typedef ARRAY(outcome) outcome_list;

/* Of the run that has just ended. Any exit status counts as coping. Its last three members are not
 * set. */
outcome outcome_of(const run_result *result);

/* Takes those that did harm. Prints the table, and makes a problem of each of its rows. */
void outcomes_report(outcome_list *all, size_t tried, size_t sites, run_totals *summary);
