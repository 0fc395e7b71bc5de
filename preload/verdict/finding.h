/* A finding as the ledger keeps it, and as a report shows it. */
#pragma once

#include "common/inspection.h"
#include "common/ledger.h"

typedef enum finding_kind {
    FINDING_HOT_PATH,
    FINDING_HEAP,
    FINDING_LEAK,
    FINDING_INJECTED
} finding_kind;

typedef enum stack_role { STACK_DETECTED, STACK_ALLOCATED, STACK_RELEASED, STACK_ROLES } stack_role;

typedef enum finding_field {
    FIELD_MESSAGE,
    FIELD_WHAT, /* the call, or the name of the bug */
    FIELD_THREAD,
    FIELD_HOT_PATH,
    FIELD_SITE,   /* the baseline line that would accept it */
    FIELD_STACKS, /* one run of frames for each stack_role */
    FINDING_FIELDS = FIELD_STACKS + STACK_ROLES
} finding_field;

typedef struct finding_record {
    record header;
    finding_kind kind;
    uint64_t identity; /* the same for the same stacks in any process */
    atomic_uint_fast64_t count, bytes;
    /* These describe the first time that it happened. */
    uint64_t size;
    uint64_t number; /* the hot path's entry, 0 if unknown; or which allocation was failed */
    int64_t offset;
    pid_t pid, tid;
    bool threaded;
    uint32_t ends[FINDING_FIELDS];
    char bytes_of_fields[];
} finding_record;

static inline fields finding_fields(const finding_record *finding, unsigned field) {
    const char *bytes = finding->bytes_of_fields;
    return (fields){bytes + (field ? finding->ends[field - 1] : 0), bytes + finding->ends[field]};
}

static inline const char *finding_string(const finding_record *finding, finding_field field) {
    return finding_fields(finding, field).next;
}

void finding_print(text *out, const finding_record *finding, bool colour);
/* The innermost frame of the user's own code, on one line. */
void finding_print_place(text *out, const finding_record *finding);
/* Advice if the cause is a well-known one, or null. */
const char *finding_hint(const finding_record *finding);
