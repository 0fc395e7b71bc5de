/* The code in a file that patterns name: functions, their clones, and their inlined copies. */
#pragma once

#include "common/base/hash_table.h"
#include "elf/binary.h"
#include "inspector/pattern.h"
#include "machine/planner.h"

typedef struct matched_path {
    table_entry entry;
    const char *name;
    int32_t number;
    uint32_t inlined_copies;
    const char *refusal;     /* why it cannot be watched, whatever its code is like */
    const char *remark;      /* a limit of its check, or null */
    const char *twins;       /* names of other functions that have the same code, or null */
    const char *likely_twin; /* one that may have it, or null */
    uint32_t twin_count;
    bool is_indirect, has_code, is_hot;
    bool patterns[]; /* those that name it */
} matched_path;

/* A function of the path if `end` is 0, and else a piece of an inlined copy inside that
 * function. A path numbered NO_PATH only asks that the function see its real caller. */
typedef struct matched_code {
    uint64_t function, function_size;
    matched_path *path;
    uint64_t start, end;
} matched_code;

typedef struct matches {
    ARRAY(matched_path *) paths; /* by number */
    ARRAY(matched_code) code;    /* by function from the last, and then by path */
    const char *gap;             /* why inlined copies may have been missed, or null */
} matches;

/* The C runtime's private functions have everyday names, so its debug files are left out. */
binary *binary_open_for_search(const char *path);
matches matches_find(binary *file, detour_planner *detours, const function_pattern *patterns,
                     size_t pattern_count);
