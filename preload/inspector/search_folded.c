/* Names the functions that share a watched function's code, and watches what was folded away. */
#include "inspector/folding.h"
#include "inspector/search.h"

#include "common/base/arena.h"
#include "common/run/inspection.h"

#include <string.h>

enum { MOST_TWINS_NAMED = 3 };

static const char *without_underscores(const char *name) {
    return name + strspn(name, "_");
}

void search_name_twin(matched_path *path, const char *symbol) {
    function_names names = names_of(symbol);
    const char *earlier = path->twins ? path->twins : "";
    const char *listed = strstr(earlier, names.plain);
    bool is_new = strcmp(without_underscores(names.plain), without_underscores(path->name)) != 0 &&
                  !(listed && strchr(",", listed[strlen(names.plain)]));
    if (is_new && path->twin_count++ <= MOST_TWINS_NAMED) {
        text all = {0};
        if (path->twin_count > MOST_TWINS_NAMED)
            text_printf(&all, "%s, and others", earlier);
        else
            text_printf(&all, "%s%s%s", earlier, *earlier ? ", " : "", names.plain);
        path->twins = arena_string(text_string(&all));
        text_free(&all);
    }
    names_free(&names);
}

static void follow_fold(search *self, const folded_function *fold) {
    matched_path *path = search_path_in(&self->by_start, (const void *)fold->symbol->start);
    definition *twin = fold->twin;
    matched_path *of_twin =
        twin ? search_path_in(&self->by_start, (const void *)twin->start) : NULL;
    if (of_twin)
        search_name_twin(of_twin, fold->symbol->name);
    if (path && !twin)
        path->remark = "the compiler has folded it with a function that cannot be told, whose "
                       "inlined copies were not searched (-fno-ipa-icf prevents that)";
    if (!path || !twin)
        return;
    const char *symbol = definitions_symbol_of(&self->known, &twin->die);
    symbol = symbol ? symbol : debug_symbol_name(&twin->die);
    if (symbol)
        search_name_twin(path, symbol);
    search_watch(self, path, twin->start, twin->size);
    const void *declaration = debug_declaration(twin->die).addr;
    if (!search_path_in(&self->by_twin, declaration))
        alloc_table_put(&self->by_twin, declaration, (size_t)path, 0);
}

void search_folded(search *self) {
    if (!self->by_start.count || is_runtime_path(self->file->path))
        return; /* a runtime's aliases are only other spellings */
    EACH (function, self->file->functions) {
        matched_path *path = search_path_in(&self->by_start, (const void *)function->start);
        const function_symbol *first =
            path ? binary_functions_from(self->file, function->start) : NULL;
        if (path && function->size && first + 1 < binary_functions_end(self->file) &&
            first[1].start == function->start)
            search_name_twin(path, function->name);
    }
    EACH (each, self->known.sharers) {
        matched_path *path = search_path_in(&self->by_start, (const void *)each->own.start);
        if (path) {
            search_name_twin(path, debug_symbol_name(&each->own.die));
            search_name_twin(path,
                             debug_symbol_name(&definition_at(&self->known, each->own.start)->die));
        }
    }
    folded_list folded = {0};
    if (!self->takes_all)
        folding_find(&self->known, self->detours, &folded);
    EACH (each, folded) {
        follow_fold(self, each);
    }
    ARRAY_FREE(folded);
}
