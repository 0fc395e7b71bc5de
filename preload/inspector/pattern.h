/* One item of HOT_FUNCTIONS: GLOB, GLOB@LIBRARY or 0xADDRESS@LIBRARY. */
#pragma once

#include "elf/binary.h"
#include "inspector/names.h"

typedef struct function_pattern {
    const char *glob, *library; /* the second may be null */
    const char *clue;           /* text that every matching symbol holds, mangled or not */
    /* If the glob has parameters or is mangled: a glob for the name without them, and one with. The
     * second is null for a mangled name with wildcards. */
    const char *stem, *signature;
    bool is_for_calls; /* it marks no hot path, so inlined copies are only counted */
    bool is_address;
    uint64_t address;
    const function_symbol *function; /* that holds the address, once a file is being searched */
} function_pattern;

typedef enum pattern_verdict {
    PATTERN_DIFFERS,
    PATTERN_MATCHES,
    PATTERN_CANNOT_TELL
} pattern_verdict;

function_pattern pattern_parse(const char *item);
function_pattern pattern_of_glob(const char *glob);
bool pattern_covers_file(const function_pattern *pattern, const char *path);
bool pattern_takes_all(const function_pattern *pattern);
bool pattern_matches(const function_pattern *pattern, const function_names *names);
/* For a function whose mangled name is not known. */
bool pattern_matches_stem(const function_pattern *pattern, const function_names *names);
pattern_verdict pattern_on_signature(const function_pattern *pattern, const char *signature);
