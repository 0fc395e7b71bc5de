#include "inspector/matches.h"

#include "common/base/arena.h"
#include "common/base/files.h"
#include "common/base/match.h"
#include "inspector/gaps.h"
#include "inspector/refusals.h"
#include "inspector/search.h"
#include "inspector/signature.h"

#include <stdlib.h>
#include <string.h>

binary *binary_open_for_search(const char *path) {
    return binary_open(path, !is_c_runtime(path));
}

static bool has_name(void *entry, const void *name) {
    return strcmp(((const matched_path *)entry)->name, name) == 0;
}

static matched_path *path_named(search *self, const char *name) {
    matched_path *known = table_find(&self->by_name, hash_string(0, name), has_name, name);
    if (known)
        return known;
    matched_path *path = arena_allocate(sizeof *path + self->pattern_count);
    path->name = arena_string(name);
    path->number = (int32_t)self->found.paths.count;
    path->refusal = refusal_of_name(self->file, name);
    ARRAY_ADD(self->found.paths, path);
    return table_add(&self->by_name, hash_string(0, name), has_name, name, path);
}

matched_path *search_path_in(const block_table *table, const void *key) {
    const block_entry *found = alloc_table_find(table, key);
    return found ? (matched_path *)found->size : NULL;
}

void search_watch(search *self, matched_path *path, uint64_t start, uint64_t size) {
    if (search_path_in(&self->by_start, (const void *)start))
        return;
    self->found.code.failed |=
        !alloc_table_put(&self->by_start, (const void *)start, (size_t)path, 0);
    path->has_code = true;
    path->refusal = path->refusal ? path->refusal : refusal_of_code(self->file, start);
    ARRAY_ADD(self->found.code, {start, size, path, 0, 0});
}

/* A pattern with parameters, held against a copy whose symbol is not recorded. */
static bool matches_by_types(const function_pattern *pattern, candidate what,
                             const function_names *names, const char **doubt) {
    if (!what.is_unmangled || !pattern_matches_stem(pattern, names))
        return false;
    text signature = {0};
    text_add(&signature, names->full);
    bool is_exact =
        signature_add_parameters(what.die, &signature) && !gap_unit_is_reduced(what.die);
    pattern_verdict verdict = pattern_on_signature(pattern, text_string(&signature));
    text_free(&signature);
    if (verdict == PATTERN_MATCHES || (verdict == PATTERN_DIFFERS && is_exact))
        return verdict == PATTERN_MATCHES;
    *doubt = "an inlined copy was matched by its name alone, and may be another overload's";
    return true;
}

/* Calling a Rust async fn only makes a future. Its body is a closure, which each poll enters. */
static bool matches_as_body(const function_pattern *pattern, candidate what,
                            const function_names *owner, const char **doubt) {
    const char *name = what.die ? debug_short_name(what.die) : NULL;
    if (!owner->symbol || (name && strncmp(name, "{async_", 7) != 0) ||
        !(pattern_matches(pattern, owner) || pattern_matches_stem(pattern, owner)))
        return false;
    if (!name)
        *doubt = "its closures count too: without debug information, any may be the body of an "
                 "async fn";
    return true;
}

/* With _FORTIFY_SOURCE, a call of printf is one of __printf_chk. */
static function_names names_of_unfortified(const search *self, const char *symbol) {
    if (!glob_matches("__*_chk", symbol) || !is_c_runtime(self->file->path))
        return (function_names){0};
    return names_of(arena_copy(symbol + 2, strlen(symbol) - strlen("___chk")));
}

/* An address means one of several functions that have the same name. */
static bool is_namesake(const function_pattern *pattern, candidate what) {
    return pattern->function && what.code && what.code->start != pattern->function->start &&
           strcmp(what.symbol, pattern->function->name) == 0;
}

static bool is_same_signature(const function_pattern *pattern, const char *symbol) {
    function_names names = names_of(symbol);
    bool is_same = pattern_on_signature(pattern, names.signature) == PATTERN_MATCHES;
    names_free(&names);
    return is_same;
}

/* A constructor's symbols have C1 or C2 in them, but its inlined copies only C2 or C4. So with D.
 */
static bool is_variant(const function_pattern *pattern, candidate what) {
    const char *wanted = pattern->glob;
    const char *own = what.symbol;
    while (*wanted && *wanted == *own)
        wanted++, own++;
    return !what.code && own > what.symbol + 2 && strncmp(what.symbol, "_Z", 2) == 0 &&
           strchr("CD", own[-1]) && (*wanted == '1' || *wanted == '2') &&
           (*own == '2' || *own == '4') && strcmp(wanted + 1, own + 1) == 0 &&
           !strpbrk(pattern->glob, "*?[") && is_same_signature(pattern, what.symbol);
}

bool search_misses(search *self, Dwarf_Die *function) {
    const char *symbol = debug_symbol_name(function);
    function_names names = {0};
    bool is_named = false;
    for (size_t index = 0; symbol && !is_named && index < self->pattern_count; index++) {
        const function_pattern *pattern = &self->patterns[index];
        if (!pattern->glob || pattern_takes_all(pattern) || !strstr(symbol, pattern->clue))
            continue;
        names = names.symbol ? names : names_of(symbol);
        is_named = pattern_matches(pattern, &names) || pattern_matches_stem(pattern, &names);
    }
    bool misses =
        is_named && !table_find(&self->by_name, hash_string(0, names.plain), has_name, names.plain);
    names_free(&names);
    return misses;
}

matched_path *search_match(search *self, candidate what, matched_path *alias_of) {
    static const char *const not_entered[] = {"*.cold*", ".resolver", "._omp_fn*", NULL};
    /* A few instructions that a compiler or a linker has moved out of the middle of functions. */
    static const char *const pieces[] = {"OUTLINED_FUNCTION_*", "e843419", "__erratum_*_veneer",
                                         "__CortexA53843419_*", NULL};
    if (any_glob_matches(pieces, what.symbol))
        return NULL;
    function_names names = {0};
    function_names owner = {0};
    function_names unfortified = {0};
    matched_path *path = NULL;
    for (size_t index = 0; index < self->pattern_count; index++) {
        const function_pattern *pattern = &self->patterns[index];
        if (!pattern->glob || !strstr(what.symbol, pattern->clue) || is_namesake(pattern, what))
            continue;
        if (!names.symbol) {
            names = names_of(what.symbol);
            owner = names_of_closure_owner(&names);
            unfortified = names_of_unfortified(self, what.symbol);
        }
        if (any_glob_matches(not_entered, names.suffix))
            break;
        const char *doubt = NULL;
        const function_names *matched =
            pattern_matches(pattern, &names) || strcmp(pattern->glob, what.symbol) == 0 ||
                    is_variant(pattern, what) || matches_by_types(pattern, what, &names, &doubt)
                ? &names
            : matches_as_body(pattern, what, &owner, &doubt) ? &owner
            : pattern->is_for_calls && unfortified.symbol && pattern_matches(pattern, &unfortified)
                ? &unfortified
                : NULL;
        if (!matched)
            continue;
        path = path ? path : alias_of ? alias_of : path_named(self, matched->plain);
        path->patterns[index] = true;
        path->is_hot |= !pattern->is_for_calls;
        path->remark = doubt ? doubt : path->remark;
    }
    names_free(&names);
    names_free(&owner);
    names_free(&unfortified);
    return path;
}

/* Without a name, rare cases that the compiler has moved out of a function look like a function.
 * They follow it in the unwind tables, but lie before it in memory. */
static bool is_part(const search *self, const function_symbol *code) {
    if (code->is_part || *code->name || code->listed_after < code->start)
        return code->is_part;
    const function_symbol *before = binary_function_at(self->file, code->listed_after);
    if (!before)
        return false;
    detour_study(self->detours, before->start, before->size, &(planned_point){0});
    EACH (target, *detour_exits(self->detours)) {
        if (*target - code->start < code->size)
            return true;
    }
    return false;
}

/* The C runtime's nameless code has conventions of its own, so only an address reaches it. */
static matched_path *match_nameless(search *self, const function_symbol *code) {
    matched_path *path = NULL;
    for (size_t index = 0; index < self->pattern_count; index++) {
        const function_pattern *pattern = &self->patterns[index];
        if (pattern->function != code &&
            (!pattern_takes_all(pattern) || is_c_runtime(self->file->path) || is_part(self, code)))
            continue;
        text name = {0};
        text_printf(&name, "0x%" PRIx64 "@%s", code->start, path_last_part(self->file->path));
        path = path_named(self, text_string(&name));
        path->patterns[index] = true;
        path->is_hot |= !pattern->is_for_calls;
        text_free(&name);
    }
    return path;
}

/* What follows a dot in a Go name is no clone's suffix, so `time` does not mean time.Now. */
static bool is_go_and_not_meant(const search *self, const function_symbol *code) {
    if (!strchr(code->name, '.') || !refusal_of_code(self->file, code->start))
        return false;
    for (size_t index = 0; index < self->pattern_count; index++) {
        const function_pattern *pattern = &self->patterns[index];
        if (pattern->glob && (pattern->function || strchr(pattern->glob, '.')))
            return false;
    }
    return !self->takes_all;
}

static void search_functions(search *self) {
    EACH (function, self->file->functions) {
        if (function->start == self->file->entry_point || is_go_and_not_meant(self, function))
            continue;
        definition *described = definition_at(&self->known, function->start);
        candidate what = {function->name, function, described ? &described->die : NULL, false};
        matched_path *alias_of = search_path_in(&self->by_start, (const void *)function->start);
        matched_path *path =
            *function->name ? search_match(self, what, alias_of) : match_nameless(self, function);
        if (path && function->is_indirect)
            path->is_indirect = true;
        else if (path)
            search_watch(self, path, function->start, function->size);
    }
}

/* strip -x and gold's folding take away a private function's symbol, and leave its description. */
static void search_described(search *self, definition *function) {
    const function_symbol *code = binary_function_at(self->file, function->start);
    if ((code &&
         (code->start != function->start || code->is_part || is_go_and_not_meant(self, code))) ||
        function->start == self->file->entry_point || !debug_short_name(&function->die) ||
        definition_has_symbol(&self->known, function) ||
        !binary_in_section(self->file, function->start))
        return;
    candidate what = {arena_string(debug_symbol_name(&function->die)), code, &function->die,
                      !debug_linkage_name(&function->die) && !debug_is_c(&function->die)};
    matched_path *path =
        search_match(self, what, search_path_in(&self->by_start, (const void *)function->start));
    if (path)
        search_watch(self, path, function->start, function->size);
}

static void search_descriptions(search *self) {
    EACH (each, self->known.all) {
        search_described(self, each);
    }
    EACH (each, self->known.sharers) {
        search_described(self, &each->own);
    }
}

/* An address becomes the name of the function that holds it, so that its clones and copies count.
 */
static function_pattern pattern_in_file(const search *self, function_pattern pattern) {
    if (!pattern_covers_file(&pattern, self->file->path))
        return (function_pattern){0};
    if (!pattern.is_address)
        return pattern;
    const function_symbol *code =
        pattern.library ? binary_function_at(self->file, pattern.address) : NULL;
    if (code && is_part(self, code))
        code = binary_function_at(self->file, code->listed_after);
    if (!code || !*code->name)
        return (function_pattern){.function = code};
    function_names names = names_of(code->name);
    pattern = pattern_of_glob(arena_string(names.symbol));
    pattern.function = code;
    names_free(&names);
    return pattern;
}

static const char *gap_after_search(const search *self) {
    const char *gap = gap_in_debug_information(self->file);
    if (!gap && self->known.unreadable)
        return "some of its debug information cannot be read";
    if (!gap && self->vague_copies)
        return "its debug information is reduced to line tables, which lack full names (-g has "
               "them)";
    return gap ? gap : self->found.gap;
}

static void add_guards(search *self) {
    static matched_path guard = {.number = NO_PATH};
    EACH (function, self->file->functions) {
        if (answers_by_caller(self->file, function))
            ARRAY_ADD(self->found.code, {function->start, function->size, &guard, 0, 0});
    }
}

static int compare_code(const void *left, const void *right) {
    const matched_code *a = left;
    const matched_code *b = right;
    return a->function != b->function ? (a->function > b->function ? -1 : 1)
                                      : a->path->number - b->path->number;
}

matches matches_find(binary *file, detour_planner *detours, const function_pattern *patterns,
                     size_t pattern_count) {
    search self = {file, detours, arena_allocate(pattern_count * sizeof *patterns),
                   .pattern_count = pattern_count};
    bool any = false;
    for (size_t index = 0; index < pattern_count; index++) {
        self.patterns[index] = pattern_in_file(&self, patterns[index]);
        self.patterns[index].is_for_calls = patterns[index].is_for_calls;
        any |= self.patterns[index].glob || self.patterns[index].function;
        self.takes_all |= pattern_takes_all(&self.patterns[index]);
    }
    if (any) {
        self.known = definitions_read(file);
        search_functions(&self);
        search_descriptions(&self);
        search_folded(&self);
        search_inlined(&self);
        search_vanished(&self);
        self.found.gap = gap_after_search(&self);
    }
    add_guards(&self);
    if (self.found.code.count)
        qsort(self.found.code.items, self.found.code.count, sizeof(matched_code), compare_code);
    definitions_free(&self.known);
    alloc_table_destroy(&self.by_start);
    alloc_table_destroy(&self.by_twin);
    ARRAY_FREE(self.inlined);
    return self.found;
}
