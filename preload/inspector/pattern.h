/* One item of HOT_FUNCTIONS: GLOB, or GLOB@LIBRARY. */
#pragma once

#include "inspector/names.h"

typedef struct function_pattern {
    const char *glob, *library; /* the second may be null */
    const char *clue;           /* text that every matching symbol holds, mangled or not */
} function_pattern;

function_pattern pattern_parse(const char *item);
bool pattern_covers_file(const function_pattern *pattern, const char *path);
bool pattern_matches(const function_pattern *pattern, const function_names *names);
