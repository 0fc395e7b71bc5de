#include "inspector/definitions.h"

#include "common/base/match.h"
#include "inspector/names.h"

#include <dwarf.h>
#include <string.h>

static void remember(block_table *table, const void *key, size_t index) {
    if (!alloc_table_find(table, key))
        alloc_table_put(table, key, index, 0);
}

static definition *recall(const definitions *self, const block_table *table, const void *key) {
    const block_entry *found = alloc_table_find(table, key);
    return found && !self->all.failed ? self->all.items + found->size : NULL;
}

static const char *own_name(Dwarf_Die *function) {
    const char *name = debug_linkage_name(function);
    return name ? name : debug_short_name(function);
}

/* Each unit that uses an inline function has a duplicate of it, which is no sharer. */
static void add_sharer(definitions *self, Dwarf_Die *function, definition *kept,
                       bool has_addresses) {
    const char *name = own_name(function);
    if (kept && name && own_name(&kept->die) && strcmp(name, own_name(&kept->die)) != 0)
        ARRAY_ADD(self->sharers, {{*function, kept->start, kept->size}, has_addresses});
}

/* A function in pieces is entered by the one that has its symbol, or else by the first. */
static bool find_entry(const binary *file, definition *function) {
    Dwarf_Addr base = 0;
    Dwarf_Addr start = 0;
    Dwarf_Addr end = 0;
    ptrdiff_t next = 0;
    while ((next = dwarf_ranges(&function->die, next, &base, &start, &end)) > 0 && start) {
        const function_symbol *code = binary_function_at(file, start);
        bool is_named = code && code->start == start && *code->name && !code->is_part;
        if (is_named || !function->start)
            *function = (definition){function->die, start, end - start};
        if (is_named)
            break;
    }
    return next >= 0;
}

/* The linker leaves the entry of code that it discards at 0, or at the copy that it kept. */
static void add(void *context, Dwarf_Die *function) {
    definitions *self = context;
    if (!debug_has_code(function)) {
        /* A public one may have its code in another file, as an extern template does. GCC does not
         * mark the destructor of such a template as public. */
        if (!dwarf_hasattr(function, DW_AT_declaration) && !dwarf_hasattr(function, DW_AT_inline) &&
            !dwarf_hasattr_integrate(function, DW_AT_external) && debug_short_name(function) &&
            *debug_short_name(function) != '~')
            ARRAY_ADD(self->codeless, *function);
        return;
    }
    definition found = {.die = *function};
    self->unreadable += !find_entry(self->file, &found);
    if (!found.start) {
        ARRAY_ADD(self->dropped, *function);
    } else if (definition_at(self, found.start)) {
        add_sharer(self, function, definition_at(self, found.start), true);
    } else {
        size_t index = self->all.count;
        ARRAY_ADD(self->all, found);
        remember(&self->by_start, (const void *)found.start, index);
        remember(&self->by_declaration, debug_declaration(*function).addr, index);
    }
}

static const void *key_of(const char *name) {
    return (const void *)(hash_string(0, name) | 1);
}

/* Only its symbol says where a folded function has gone. GCC records no mangled name for a private
 * one. */
static void place_dropped(definitions *self) {
    block_table by_name = {0};
    EACH (symbol, self->file->functions) {
        definition *kept = definition_at(self, symbol->start);
        if (!kept || !*symbol->name || definition_bears(&kept->die, symbol->name))
            continue;
        function_names names = names_of(symbol->name);
        remember(&by_name, key_of(names.symbol), symbol->start);
        if (!symbol->is_global)
            remember(&by_name, key_of(name_last_part(names.plain)), symbol->start);
        names_free(&names);
    }
    EACH (function, self->dropped) {
        const block_entry *found =
            own_name(function) ? alloc_table_find(&by_name, key_of(own_name(function))) : NULL;
        if (found)
            add_sharer(self, function, definition_at(self, found->size), false);
    }
    alloc_table_destroy(&by_name);
}

definitions definitions_read(binary *file) {
    definitions self = {.file = file};
    debug_each_subprogram(file, add, &self);
    if (self.dropped.count)
        place_dropped(&self);
    return self;
}

definition *definition_of(const definitions *self, Dwarf_Die *function) {
    return recall(self, &self->by_declaration, debug_declaration(*function).addr);
}

definition *definition_at(const definitions *self, uint64_t start) {
    return recall(self, &self->by_start, (const void *)start);
}

bool definition_bears(Dwarf_Die *function, const char *symbol) {
    const char *linked = debug_linkage_name(function);
    const char *name = linked ? linked : debug_short_name(function);
    if (!name)
        return false;
    size_t length = strcspn(name, linked ? "" : "<");
    if (linked || strncmp(symbol, "_Z", 2) != 0)
        return strncmp(symbol, name, length) == 0 && (!symbol[length] || symbol[length] == '.');
    name += *name == '~';
    return strncmp(name, "operator", 8) == 0 ||
           memmem(symbol, strlen(symbol), name, strcspn(name, "<"));
}

static const char *symbol_of(const definitions *self, definition *code) {
    for (const function_symbol *each = binary_functions_from(self->file, code->start);
         each < binary_functions_end(self->file) && each->start == code->start; each++)
        if (definition_bears(&code->die, each->name))
            return each->name;
    return NULL;
}

bool definition_has_symbol(const definitions *self, definition *function) {
    return symbol_of(self, function) != NULL;
}

const char *definitions_symbol_of(const definitions *self, Dwarf_Die *function) {
    definition *code = definition_of(self, function);
    return code ? symbol_of(self, code) : NULL;
}

void definitions_free(definitions *self) {
    ARRAY_FREE(self->all);
    ARRAY_FREE(self->sharers);
    ARRAY_FREE(self->dropped);
    ARRAY_FREE(self->codeless);
    alloc_table_destroy(&self->by_start);
    alloc_table_destroy(&self->by_declaration);
}
