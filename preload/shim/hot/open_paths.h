/* Finds the hot paths that the calling thread is on. */
#pragma once

#include "shim/hot/entry.h"
#include "shim/stack/unwind.h"

typedef struct open_path {
    hot_entry *entry;
    hot_path *path;
    uintptr_t stack_position; /* lower is further in */
    uint32_t depth;           /* frames inside the path, or 0 if that is not known */
    /* For judge.c. */
    bool is_charged;
    struct entry_notes *notes;
    struct noted_call *noted;
} open_path;

typedef struct open_paths {
    ARRAY(open_path) each; /* to be freed */
    bool saw_scope, saw_wait;
    bool is_covered;                   /* a forbidden function that has been reported is running */
    ledger_offset doubtful_tallies[2]; /* see incident_record */
    open_path room[16];
} open_paths;

void open_paths_begin(open_paths *open);
/* Does nothing for a null path. */
void open_paths_add(open_paths *open, hot_entry *entry, hot_path *path, uintptr_t stack_position,
                    uint32_t depth);
/* Walks the stack, and adds the watched functions that are on it. */
void open_paths_add_functions(open_paths *open, registers from, stack_trace *trace);
void open_paths_add_labels(open_paths *open);

/* For sampled_paths.c. The first is a scope_visitor's function, with the open_paths as context. */
struct scope;
void open_paths_add_scope(void *context, struct scope *call, uintptr_t inner, uint32_t depth);
/* The path that the call is an entry of, or else one that it holds a copy of, or null. */
hot_path *scope_path(const struct scope *call);
/* A guess, where `other` is further up if it is near. */
bool are_on_one_stack(uintptr_t place, uintptr_t other);
