/* The state of matches_find, which its steps share. */
#pragma once

#include "inspector/definitions.h"
#include "inspector/matches.h"

typedef struct inlined_function {
    Dwarf_Die declaration;
    matched_path *path; /* null if it is not watched */
} inlined_function;

typedef struct search {
    binary *file;
    detour_planner *detours;
    function_pattern *patterns; /* as they apply to this file; one that does not has no glob */
    size_t pattern_count;
    bool takes_all; /* one of them is a lone * */
    definitions known;
    hash_table by_name;   /* matched_path */
    block_table by_start; /* the matched_path of each function that is watched */
    block_table by_twin;  /* and of each declaration that a watched function was folded into */
    ARRAY(inlined_function) inlined;
    size_t vague_copies; /* inlined copies that have only a short name */
    matches found;
} search;

/* A function or an inlined copy that patterns are held against. */
typedef struct candidate {
    const char *symbol;
    const function_symbol *code; /* null for a copy */
    Dwarf_Die *die;              /* may be null */
    bool is_unmangled;           /* `symbol` is a C++ name with its scopes, and no parameters */
} candidate;

/* Null if no pattern names it. `alias_of` is the path of another name for the same code, if any. */
matched_path *search_match(search *self, candidate what, matched_path *alias_of);
void search_watch(search *self, matched_path *path, uint64_t start, uint64_t size);
matched_path *search_path_in(const block_table *table, const void *key);

/* Whether a pattern names a function of which no code and no inlined copy has been found. */
bool search_misses(search *self, Dwarf_Die *function);
/* Notes that the path's code is also that of the function with this symbol. */
void search_name_twin(matched_path *path, const char *symbol);

/* The steps, in this order. */
void search_folded(search *self);
void search_inlined(search *self);
void search_vanished(search *self);
