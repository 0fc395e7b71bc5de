/* An incident as the ledger first gets it: addresses, and no names. A hot thread can write one in a
 * few microseconds. Resolving it makes a finding, unless a suppression accepts it. */
#pragma once

#include "common/run/ledger.h"

#include <string.h>

typedef enum finding_kind {
    FINDING_HOT_PATH,
    FINDING_HEAP,
    FINDING_LEAK,
    /* These two are shown, and fail nothing. */
    FINDING_INJECTED,
    FINDING_CRASH /* after an injected failure */
} finding_kind;

typedef enum stack_role { STACK_DETECTED, STACK_ALLOCATED, STACK_RELEASED, STACK_ROLES } stack_role;

/* The first fields of a finding, too. */
typedef enum incident_string {
    FIELD_MESSAGE,
    FIELD_WHAT, /* the call, or the name of the bug */
    FIELD_THREAD,
    FIELD_HOT_PATH,
    FIELD_TEST,     /* that was running, if a test framework has said */
    FIELD_HINT,     /* advice from the check itself */
    FIELD_ACTIVITY, /* what the host of --exercise was doing */
    FIELD_DETAIL,   /* such as a system call's telling argument */
    INCIDENT_STRINGS
} incident_string;

/* These describe the first time that it happened. */
typedef struct finding_facts {
    finding_kind kind;
    forbidden_kind forbidden; /* on a hot path */
    path_kind path_kind;
    bool releases, threaded;
    uint32_t hot_depth;    /* as baselines count the frames inside the hot path; 0 means all */
    uint32_t label_depth;  /* for a label, about as many are inside it; 0 if unknown */
    uint64_t identity;     /* the same for the same stacks in any process */
    uint64_t allocated_by; /* for a release or a leak: the identity of the finding that made or
                              holds the block, or 0 */
    uint64_t size;
    uint64_t number; /* the hot path's entry, 0 if unknown; or which allocation was failed */
    uint64_t age;    /* of the run, in nanoseconds, if the hot path is a whole thread; else 0 */
    int64_t offset;
    pid_t pid, tid;
} finding_facts;

typedef enum incident_state {
    INCIDENT_PENDING,
    INCIDENT_CLAIMED, /* someone is resolving it */
    INCIDENT_REPORTED,
    INCIDENT_SUPPRESSED,
    INCIDENT_DISMISSED /* it was a runtime's work around a thread's function */
} incident_state;

typedef struct incident_record {
    record header;
    _Atomic incident_state state;
    atomic_uint_fast64_t count, bytes;
    atomic_uint_fast64_t told; /* how much of the count a test framework has heard of */
    uint64_t settings;         /* resolver_settings of a service that may resolve it, or 0 */
    finding_facts facts;
    /* If names show it to be around a thread's function, these tallies were charged in error. */
    ledger_offset doubtful_tallies[2];
    _Atomic ledger_offset last_doubt; /* a doubt_record, or 0 */
    bool ends_in_virtual_delete;
    uint32_t depths[STACK_ROLES];
    bare_frame frames[]; /* of all stacks; the strings follow them */
} incident_record;

static inline const bare_frame *incident_frames(const incident_record *what, unsigned role) {
    const bare_frame *frames = what->frames;
    while (role--)
        frames += what->depths[role];
    return frames;
}

static inline const char *incident_text(const incident_record *what, incident_string which) {
    const char *string = (const char *)incident_frames(what, STACK_ROLES);
    while (which--)
        string += strlen(string) + 1;
    return string;
}
