/* Finds the inlined copies that patterns name. */
#include "inspector/gaps.h"
#include "inspector/refusals.h"
#include "inspector/search.h"

#include "common/base/arena.h"

#include <dwarf.h>
#include <string.h>

typedef struct traversal {
    search *search;
    block_table by_origin; /* a matched_path or null, for each function that was inlined */
    const definition *host;
} traversal;

static matched_path *match_origin(search *self, Dwarf_Die *origin) {
    candidate what = {.symbol = debug_linkage_name(origin), .die = origin};
    bool is_c = debug_is_c(origin);
    if (!what.symbol && !is_c)
        what.symbol = definitions_symbol_of(&self->known, origin);
    if (!what.symbol && debug_short_name(origin)) {
        what.is_unmangled = !is_c;
        self->vague_copies += !is_c && gap_unit_is_reduced(origin);
        what.symbol = arena_string(debug_symbol_name(origin));
    }
    self->known.unreadable += !what.symbol && !dwarf_hasattr_integrate(origin, DW_AT_artificial);
    matched_path *path = what.symbol ? search_match(self, what, NULL) : NULL;
    definition *code = path ? NULL : definition_of(&self->known, origin);
    if (code && !definition_has_symbol(&self->known, code)) /* renamed by an asm label */
        path = search_path_in(&self->by_start, (const void *)code->start);
    return path ? path : search_path_in(&self->by_twin, debug_declaration(*origin).addr);
}

static matched_path *path_of_copy(traversal *self, Dwarf_Die *copy) {
    Dwarf_Attribute link;
    Dwarf_Die origin;
    if (!dwarf_formref_die(dwarf_attr(copy, DW_AT_abstract_origin, &link), &origin)) {
        /* GCC names no origin for code of its own making, such as a thread_local's wrapper. */
        self->search->known.unreadable += dwarf_hasattr(copy, DW_AT_abstract_origin) != 0;
        return NULL;
    }
    const block_entry *known = alloc_table_find(&self->by_origin, origin.addr);
    if (known)
        return (matched_path *)known->size;
    matched_path *path = match_origin(self->search, &origin);
    ARRAY_ADD(self->search->inlined, {debug_declaration(origin), path});
    alloc_table_put(&self->by_origin, origin.addr, (size_t)path, 0);
    return path;
}

static void add_pieces(traversal *self, matched_path *path, Dwarf_Die *copy) {
    search *all = self->search;
    matched_code piece = {self->host->start, self->host->size, path, 0, 0};
    /* A function's own recursion, or a part that was split off and put back, is inside its entry.
     */
    if (!piece.path || piece.path == search_path_in(&all->by_start, (const void *)piece.function))
        return;
    Dwarf_Addr base = 0;
    size_t before = all->found.code.count;
    ptrdiff_t next = 0;
    while ((next = dwarf_ranges(copy, next, &base, &piece.start, &piece.end)) > 0)
        if (piece.start < piece.end)
            ARRAY_ADD(all->found.code, piece);
    all->known.unreadable += next < 0;
    /* The C library's fortified wrappers are artificial, and go on to the function itself. */
    piece.path->inlined_copies +=
        all->found.code.count != before &&
        (path->is_hot || !dwarf_hasattr_integrate(copy, DW_AT_artificial));
    all->found.code.count = path->is_hot ? all->found.code.count : before;
}

static void visit_copy(void *context, Dwarf_Die *copy) {
    add_pieces(context, path_of_copy(context, copy), copy);
}

static void name_copy_as_twin(matched_path *path, Dwarf_Die *copy) {
    if (path && debug_symbol_name(copy))
        search_name_twin(path, debug_symbol_name(copy));
}

static void note_lost_copy(search *self, sharer *host) {
    text cause = {0};
    text_printf(&cause, "the linker has folded %s with ", debug_short_name(&host->own.die));
    text_printf(&cause, "%s, and erased the place of a copy (--icf=none prevents that)",
                debug_short_name(&definition_at(&self->known, host->own.start)->die));
    self->found.gap = arena_string(text_string(&cause));
    text_free(&cause);
}

/* The linker has folded `host` into another function. If the two hold equally many inlined copies,
 * each copy of one is taken to lie where the matching copy of the other does. */
static void visit_sharer(traversal *self, sharer *host) {
    definition *kept = definition_at(&self->search->known, host->own.start);
    die_list own = {0};
    die_list others = {0};
    debug_list_inlined(&host->own.die, &own);
    debug_list_inlined(&kept->die, &others);
    Dwarf_Die *other = own.count == others.count ? others.items : NULL;
    self->host = kept;
    EACH (copy, own) {
        matched_path *path = path_of_copy(self, copy);
        matched_path *of_other = other ? path_of_copy(self, other) : NULL;
        if (path != of_other) {
            name_copy_as_twin(path, other ? other : &kept->die);
            name_copy_as_twin(of_other, copy);
            if (host->has_addresses || other)
                add_pieces(self, path, host->has_addresses ? copy : other);
            else
                note_lost_copy(self->search, host);
        }
        other += other != NULL;
    }
    ARRAY_FREE(own);
    ARRAY_FREE(others);
}

void search_inlined(search *self) {
    traversal all = {.search = self};
    EACH (each, self->known.all) {
        if (refusal_of_code(self->file, each->start)) /* Go inlines no C */
            continue;
        all.host = each;
        self->known.unreadable += !debug_each_inlined(&each->die, visit_copy, &all);
    }
    EACH (each, self->known.sharers) {
        if (debug_short_name(&each->own.die) &&
            debug_short_name(&definition_at(&self->known, each->own.start)->die))
            visit_sharer(&all, each);
    }
    alloc_table_destroy(&all.by_origin);
}
