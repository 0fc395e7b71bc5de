/* A finding as the ledger keeps it, and as a report shows it. */
#pragma once

#include "common/run/inspection.h"
#include "verdict/findings/incident.h"

typedef enum finding_field {
    FIELD_SITE = INCIDENT_STRINGS, /* the baseline line that would accept it */
    FIELD_OLD_SITE,                /* the same in format 1 */
    FIELD_STACKS,                  /* one run of frames for each stack_role */
    FINDING_FIELDS = FIELD_STACKS + STACK_ROLES
} finding_field;

typedef struct finding_record {
    record header;
    finding_facts facts;
    ledger_offset incident; /* which has the counts */
    uint64_t culprit;       /* the same for findings of one sort, path, test and culprit */
    uint32_t lines;         /* of text that it caused when it happened */
    bool was_shown;         /* its stacks are in the text, perhaps through another process */
    bool is_postscript;     /* its line went under its allocation's report */
    uint32_t ends[FINDING_FIELDS];
    char bytes_of_fields[];
} finding_record;

static inline const incident_record *finding_counts(const finding_record *finding) {
    return ledger_at(finding->incident);
}

static inline fields finding_fields(const finding_record *finding, unsigned field) {
    const char *bytes = finding->bytes_of_fields;
    return (fields){bytes + (field ? finding->ends[field - 1] : 0), bytes + finding->ends[field]};
}

static inline const char *finding_string(const finding_record *finding, unsigned field) {
    return finding_fields(finding, field).next;
}

static inline bool findings_share(const finding_record *a, const finding_record *b,
                                  unsigned field) {
    return strcmp(finding_string(a, field), finding_string(b, field)) == 0;
}

static inline bool finding_is_release(const finding_record *finding) {
    return finding->facts.kind == FINDING_HOT_PATH && finding->facts.releases;
}

/* Whether it is a leak that only other leaked blocks point to. */
static inline bool finding_is_held(const finding_record *finding) {
    return finding->facts.kind == FINDING_LEAK && finding->facts.allocated_by;
}

/* Whether `release` first released a block from `allocation`, on the same path in the same test. */
bool finding_undoes(const finding_record *release, const finding_record *allocation);
/* All heap calls on hot paths are one sort. Each lock, system call and kind of bug is another. */
bool findings_are_of_one_sort(const finding_record *a, const finding_record *b);

/* Where it was detected, or else where its block was allocated. */
fields finding_main_stack(const finding_record *finding);
frame finding_culprit(const finding_record *finding);
/* The value for `culprit`. */
uint64_t finding_hash_culprit(const finding_record *finding);
/* A culprit's malloc and its realloc are told apart. Its releases are not. */
uint64_t finding_group_key(const finding_record *finding);

void finding_print(text *out, const finding_record *finding, bool colour, bool full);
/* The culprit, on one line. */
void finding_print_place(text *out, const finding_record *finding);
/* Advice if the cause is a well-known one, or null. */
const char *finding_hint(const finding_record *finding);
