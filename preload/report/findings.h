/* From something that happened to a report, once for each distinct finding. */
#pragma once

#include "stack/depot.h"
#include "verdict/finding.h"

typedef struct incident {
    finding_kind kind;
    const char *what;     /* a constant: the call, or the name of the bug */
    const char *hot_path; /* lasts as long as the process; may be null */
    uint32_t hot_depth;   /* the frames that are inside the hot path, or 0 if that is not known */
    stored_stack *stacks[STACK_ROLES];
    uint64_t size, number; /* as in a finding_record */
    int64_t offset;
    uint64_t count; /* of the blocks that `size` covers */
    void (*describe)(text *message, const struct incident *what);
    const void *detail; /* for `describe` */
} incident;

/* A repeat costs no lock and no system call. Does not return if the finding ends the program. */
void findings_report(const incident *what);

/* Appends the frames of a stack, as take_frame reads them. Call it exclusively. */
void findings_symbolize(const stored_stack *stack, text *frames);
