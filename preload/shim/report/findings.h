/* From something that happened to a report, once for each distinct finding. */
#pragma once

#include "shim/stack/store.h"
#include "verdict/findings/incident.h"

/* What tells one allocation's finding from another's. */
typedef struct block_origin {
    stored_stack *stack; /* null if it is not known */
    const char *what, *hot_path;
} block_origin;

typedef struct incident {
    /* The caller leaves out both identities, the ids and `threaded`. */
    finding_facts facts;
    const char *what;     /* lasts as long as the process: the call, or the name of the bug */
    const char *hot_path; /* lasts as well; may be null */
    const char *hint;     /* may be null */
    stored_stack *stacks[STACK_ROLES];
    uint64_t count, bytes; /* of all the calls or blocks that it stands for */
    block_origin origin;   /* of what a hot path releases */
    uint64_t budget;       /* that the entry has gone past, or 0 */
    bool is_one_of_many;   /* under ON_ERROR=abort: others will be reported before the end */
    void (*describe)(text *message, const struct incident *what);
    void (*explain)(text *detail, const struct incident *what); /* may be null */
    const void *detail;                                         /* for those two */
    ledger_offset doubtful_tallies[2];                          /* see incident_record */
} incident;

/* Null, having done nothing, if the finding is new. Takes no lock and makes no system call. */
incident_record *findings_count_repeat(const incident *what);
/* For a new finding or a repeat. Does not return if a heap bug ends the program. One on a hot path
 * under ON_ERROR=continue is only written down, with no lock or wait, if the run has a service. */
incident_record *findings_report(const incident *what);
/* Whether a suppression accepts it, also if only `inner_depth` frames were inside its hot path.
 * Counts nothing. Waits, the first time. */
bool findings_is_suppressed(const incident *what, uint32_t inner_depth);
bool findings_has_seen(const incident *what);
/* INCIDENT_REPORTED if nothing can take it back, and else its state. */
incident_state findings_outlook(const incident_record *what);

/* Whether names show a hot thread's stack to be a runtime's work around its function. Waits. */
bool findings_is_around_thread(stored_stack *stack);

/* Has every incident of this process resolved. Call it exclusively. */
void findings_settle(void *unused);
/* How many the calling thread has made, repeats included. May have to wait for names. */
size_t findings_of_thread(void);
/* Findings from now on belong to the test of this name, which lasts; or with null, to none. */
void findings_set_test(const char *name);
