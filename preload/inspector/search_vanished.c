/* When GCC folds a private function into another and inlines that, all that is left of the first is
 * an entry without code. One that it has optimised away looks the same, so this can only warn. */
#include "inspector/search.h"
#include "inspector/signature.h"

#include "common/base/arena.h"

#include <stdlib.h>
#include <string.h>

static bool take_same_parameters(Dwarf_Die *one, Dwarf_Die *other) {
    text lists[2] = {0};
    signature_add_parameters(one, &lists[0]);
    signature_add_parameters(other, &lists[1]);
    bool are_same = strcmp(text_string(&lists[0]), text_string(&lists[1])) == 0;
    text_free(&lists[0]);
    text_free(&lists[1]);
    return are_same;
}

/* Of the functions that it could have been folded into, the nearest in the source. */
static inlined_function *likely_twin(const search *self, Dwarf_Die *function) {
    Dwarf_Die declared = debug_declaration(*function);
    inlined_function *twin = NULL;
    int line = 0;
    int nearest = 0;
    dwarf_decl_line(function, &line);
    EACH (other, self->inlined) {
        int other_line = 0;
        if (other->declaration.addr == declared.addr)
            return NULL;
        if (other->declaration.cu != declared.cu || !debug_short_name(&other->declaration))
            continue;
        dwarf_decl_line(&other->declaration, &other_line);
        if ((!twin || abs(other_line - line) < nearest) &&
            take_same_parameters(function, &other->declaration)) {
            nearest = abs(other_line - line);
            twin = other;
        }
    }
    return twin;
}

/* Under link-time optimisation, the units that name functions hold no code at all. */
static bool could_be_twin_of(const block_table *watched_units, Dwarf_Die *function) {
    Dwarf_Die unit;
    return alloc_table_find(watched_units, function->cu) &&
           dwarf_diecu(function, &unit, NULL, NULL) && debug_has_code(&unit);
}

static void note_gap(search *self, Dwarf_Die *function, Dwarf_Die *twin) {
    text cause = {0};
    text_printf(&cause, "%s has left no code, ", debug_scoped_name(function));
    text_printf(&cause,
                "so the compiler has removed it or folded it with another function, such as %s "
                "(-fno-ipa-icf prevents folding)",
                debug_scoped_name(twin));
    self->found.gap = arena_string(text_string(&cause));
    text_free(&cause);
}

void search_vanished(search *self) {
    block_table watched_units = {0};
    EACH (each, self->inlined) {
        const void *unit = each->declaration.cu;
        if (each->path && !self->takes_all && !alloc_table_find(&watched_units, unit))
            alloc_table_put(&watched_units, unit, 0, 0);
    }
    EACH (function, self->known.codeless) {
        if (definition_of(&self->known, function))
            continue;
        bool is_missed = !self->found.gap && search_misses(self, function);
        inlined_function *twin = is_missed || could_be_twin_of(&watched_units, function)
                                     ? likely_twin(self, function)
                                     : NULL;
        if (twin && twin->path)
            twin->path->likely_twin = arena_string(debug_scoped_name(function));
        else if (twin && is_missed)
            note_gap(self, function, &twin->declaration);
    }
    alloc_table_destroy(&watched_units);
}
