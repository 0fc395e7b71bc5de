/* The suppression file: reading it, and matching findings against it. */
#pragma once

#include "verdict/findings/finding.h"

typedef enum suppression_kind {
    SUPPRESS_FUNCTION,
    SUPPRESS_FILE,
    SUPPRESS_LIBRARY,
    SUPPRESS_CALL,
    SUPPRESS_SITE
} suppression_kind;

typedef struct suppression {
    struct suppression *next;
    suppression_kind kind;
    unsigned line_number;
    const char *line;
    const char *pattern;
    uint32_t claimed_by; /* see baseline.c */
} suppression;

/* Reads the file that SUPPRESSIONS names, if it names one. On failure `error` says why. */
bool suppressions_load(text *error);
/* Leaves a copy in the ledger, for processes that will not be able to read the file. */
void suppressions_share(void);
uint64_t suppressions_hash(void);
suppression *suppressions_first(void);
bool suppression_was_used(const suppression *rule);
/* Adds the file as UTF-8, comments included, but not the site: lines that were used. */
void suppressions_carry_over(text *out);

/* Also notes in the ledger which lines were of use. One thread at a time. */
bool suppressions_accept(const finding_record *finding);
