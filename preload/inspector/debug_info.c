#include "inspector/debug_info.h"

#include "common/base/arena.h"
#include "support/block_table.h"
#include "support/numbers.h"

#include <dwarf.h>
#include <stdio.h>
#include <string.h>

/* Clang writes no .debug_aranges, which is all that libdw's own lookup by address reads. */
typedef struct unit_range {
    uint64_t start, end;
    Dwarf_Die unit;
} unit_range;

/* With split DWARF, `unit` has only the addresses, and `content` is in another file. */
typedef void unit_visitor(void *context, Dwarf_Die *unit, Dwarf_Die *content);

static void each_unit(binary *file, unit_visitor *visit, void *context) {
    Dwarf_Die unit;
    Dwarf_Die split;
    uint8_t type = 0;
    for (Dwarf_CU *each = NULL;
         file->dwarf && dwarf_get_units(file->dwarf, each, &each, NULL, &type, &unit, &split) == 0;)
        if (type == DW_UT_compile || type == DW_UT_skeleton)
            visit(context, &unit, type == DW_UT_skeleton && split.addr ? &split : &unit);
}

typedef struct traversal {
    die_visitor *visit;
    void *context;
    bool without_code_too;
} traversal;

static bool can_hold_functions(int tag) {
    return tag == DW_TAG_subprogram || tag == DW_TAG_namespace || tag == DW_TAG_class_type ||
           tag == DW_TAG_structure_type || tag == DW_TAG_union_type ||
           tag == DW_TAG_lexical_block || tag == DW_TAG_module || tag == DW_TAG_enumeration_type;
}

bool debug_has_code(Dwarf_Die *function) {
    return dwarf_hasattr(function, DW_AT_low_pc) || dwarf_hasattr(function, DW_AT_ranges);
}

static void each_function_under(void *context, Dwarf_Die *parent) {
    const traversal *self = context;
    EACH_CHILD (child, parent) {
        int tag = dwarf_tag(&child);
        if (tag == DW_TAG_subprogram && (self->without_code_too || debug_has_code(&child)))
            self->visit(self->context, &child);
        if (can_hold_functions(tag))
            each_function_under(context, &child);
    }
}

static void each_function_in(void *context, UNUSED Dwarf_Die *unit, Dwarf_Die *content) {
    each_function_under(context, content);
}

void debug_each_subprogram(binary *file, die_visitor *visit, void *context) {
    each_unit(file, each_function_in, &(traversal){visit, context, true});
}

/* By the address of the function's entry. */
static block_table copy_counts;

static void count_copy(UNUSED void *unused, Dwarf_Die *inlined) {
    const void *key = debug_declaration(*inlined).addr;
    const block_entry *known = alloc_table_find(&copy_counts, key);
    alloc_table_put(&copy_counts, key, known ? known->size + 1 : 1, 0);
}

static void count_copies_in(UNUSED void *unused, Dwarf_Die *function) {
    debug_each_inlined(function, count_copy, NULL);
}

size_t debug_count_copies(Dwarf_Die *inlined) {
    Dwarf_Die unit;
    if (dwarf_diecu(inlined, &unit, NULL, NULL) && !alloc_table_find(&copy_counts, unit.addr)) {
        alloc_table_put(&copy_counts, unit.addr, 0, 0);
        each_function_under(&(traversal){count_copies_in, NULL, false}, &unit);
    }
    const block_entry *known = alloc_table_find(&copy_counts, debug_declaration(*inlined).addr);
    return known ? known->size : 0;
}

static void list_entry(void *list, Dwarf_Die *entry) {
    ARRAY_ADD(*(die_list *)list, *entry);
}

bool debug_list_inlined(Dwarf_Die *function, die_list *list) {
    return debug_each_inlined(function, list_entry, list);
}

bool debug_each_inlined(Dwarf_Die *function, die_visitor *visit, void *context) {
    Dwarf_Die child;
    bool is_whole = true;
    int status = dwarf_child(function, &child);
    for (; status == 0; status = dwarf_siblingof(&child, &child)) {
        int tag = dwarf_tag(&child);
        if (tag == DW_TAG_inlined_subroutine)
            visit(context, &child);
        if (tag == DW_TAG_inlined_subroutine || tag == DW_TAG_lexical_block ||
            tag == DW_TAG_try_block || tag == DW_TAG_catch_block)
            is_whole &= debug_each_inlined(&child, visit, context);
    }
    return is_whole && status > 0;
}

/* Code that the linker dropped is left at address 0. */
static void add_ranges(void *ranges, Dwarf_Die *die, Dwarf_Die *content) {
    Dwarf_Addr base = 0;
    unit_range range = {.unit = *content};
    for (ptrdiff_t next = 0; (next = dwarf_ranges(die, next, &base, &range.start, &range.end)) > 0;)
        if (range.start)
            ARRAY_ADD(*(unit_ranges *)ranges, range);
}

static void add_function(void *ranges, Dwarf_Die *function) {
    add_ranges(ranges, function, function);
}

typedef struct lookup {
    uint64_t address;
    Dwarf_Die *chain;
    size_t count, most;
} lookup;

static void add_if_at(void *context, Dwarf_Die *die) {
    lookup *self = context;
    if (self->count < self->most && dwarf_haspc(die, self->address) == 1)
        self->chain[self->count++] = *die;
}

static const unit_range *range_at(const unit_ranges *ranges, uint64_t address) {
    EACH (range, *ranges) {
        if (address >= range->start && address < range->end)
            return range;
    }
    return NULL;
}

size_t debug_functions_at(binary *file, uint64_t address, Dwarf_Die *chain, size_t most) {
    if (!file->units.count)
        each_unit(file, add_ranges, &file->units);
    const unit_range *function = range_at(&file->known_functions, address);
    const unit_range *unit = function ? NULL : range_at(&file->units, address);
    if (unit) {
        Dwarf_Die root = unit->unit;
        each_function_under(&(traversal){add_function, &file->known_functions, false}, &root);
        if (!range_at(&file->known_functions, address)) /* assembly, which still has lines */
            ARRAY_ADD(file->known_functions, {address, address + 1, unit->unit});
        function = range_at(&file->known_functions, address);
    }
    if (!function)
        return 0;
    chain[0] = function->unit;
    lookup search = {address, chain, 1, most};
    debug_each_inlined(&chain[0], add_if_at, &search);
    return search.count;
}

const char *debug_string(Dwarf_Die *die, unsigned attribute) {
    Dwarf_Attribute value;
    return dwarf_formstring(dwarf_attr_integrate(die, attribute, &value));
}

const char *debug_short_name(Dwarf_Die *function) {
    return dwarf_tag(function) == DW_TAG_compile_unit ? NULL : debug_string(function, DW_AT_name);
}

Dwarf_Die debug_declaration(Dwarf_Die die) {
    Dwarf_Attribute link;
    for (int hops = 0; hops < 8 && (dwarf_attr(&die, DW_AT_abstract_origin, &link) ||
                                    dwarf_attr(&die, DW_AT_specification, &link));
         hops++)
        dwarf_formref_die(&link, &die);
    return die;
}

/* DWARF has no links to parents, and walking down from the unit each time would take too long. */
static const block_entry *children_of(Dwarf_Die *parent, die_list *store) {
    static block_table
        known; /* for each parent, where its children are in the store, and how many */
    const block_entry *found = alloc_table_find(&known, parent->addr);
    if (found || !alloc_table_reserve(&known))
        return found;
    size_t first = store->count;
    EACH_CHILD (child, parent) {
        ARRAY_ADD(*store, child);
    }
    alloc_table_insert(&known, parent->addr, store->count - first, first);
    return alloc_table_find(&known, parent->addr);
}

/* An entry's descendants lie between it and its next sibling. */
static Dwarf_Die child_holding(Dwarf_Die *parent, const Dwarf_Die *wanted) {
    static die_list store;
    const block_entry *children = children_of(parent, &store);
    if (!children || !children->size)
        return (Dwarf_Die){0};
    const Dwarf_Die *found = store.items + children->offset;
    for (size_t span = children->size; span > 1; span -= span / 2)
        found += found[span / 2].addr <= wanted->addr ? span / 2 : 0;
    return *found;
}

static void add_scopes(Dwarf_Die *parent, const Dwarf_Die *wanted, text *name) {
    Dwarf_Die holder = child_holding(parent, wanted);
    if (!holder.addr || holder.addr == wanted->addr)
        return;
    int tag = dwarf_tag(&holder);
    const char *own = debug_string(&holder, DW_AT_name);
    if (tag == DW_TAG_subprogram && own) { /* its own scopes are those of its declaration */
        text_truncate(name, 0);
        Dwarf_Die declared = debug_declaration(holder);
        Dwarf_Die unit;
        if (dwarf_diecu(&declared, &unit, NULL, NULL))
            add_scopes(&unit, &declared, name);
    }
    if (tag != DW_TAG_lexical_block)
        text_printf(name, "%s::",
                    own                       ? own
                    : tag == DW_TAG_namespace ? "(anonymous namespace)"
                                              : "{unnamed}");
    add_scopes(&holder, wanted, name);
}

const char *debug_linkage_name(Dwarf_Die *function) {
    const char *linked = debug_string(function, DW_AT_linkage_name);
    return linked ? linked : debug_string(function, DW_AT_MIPS_linkage_name);
}

/* A unit that dwz has split off may name no language, but only C marks its prototypes. */
bool debug_is_c(Dwarf_Die *function) {
    Dwarf_Die declared = debug_declaration(*function);
    Dwarf_Die unit;
    int language = dwarf_diecu(&declared, &unit, NULL, NULL) ? dwarf_srclang(&unit) : DW_LANG_C;
    return language == DW_LANG_C || language == DW_LANG_C89 || language == DW_LANG_C99 ||
           language == DW_LANG_C11 || dwarf_hasattr(&declared, DW_AT_prototyped);
}

const char *debug_scoped_name(Dwarf_Die *die) {
    static text name;
    text_truncate(&name, 0);
    Dwarf_Die declared = debug_declaration(*die);
    Dwarf_Die unit;
    if (dwarf_diecu(&declared, &unit, NULL, NULL))
        add_scopes(&unit, &declared, &name);
    text_add(&name, debug_short_name(die));
    return text_string(&name);
}

const char *debug_symbol_name(Dwarf_Die *function) {
    const char *linked = debug_linkage_name(function);
    if (linked || !debug_short_name(function))
        return linked;
    return debug_is_c(function) ? debug_short_name(function) : debug_scoped_name(function);
}

/* Joins the folder of compilation, and takes out "." and "..". */
static const char *tidy_path(Dwarf_Die *unit, const char *path) {
    if (!path)
        return "";
    const char *folder = debug_string(unit, DW_AT_comp_dir);
    text whole = {0};
    text_printf(&whole, "%s/%s", *path != '/' && folder && *folder == '/' ? folder : "", path);
    char *tidy = arena_allocate(whole.length + 2);
    size_t length = 0;
    char *rest = NULL;
    for (char *part = whole.bytes ? strtok_r(whole.bytes, "/", &rest) : NULL; part;
         part = strtok_r(NULL, "/", &rest)) {
        if (strcmp(part, "..") == 0)
            while (length && tidy[--length] != '/') {
            }
        else if (strcmp(part, ".") != 0)
            length += (size_t)sprintf(tidy + length, "/%s", part);
    }
    tidy[length] = '\0';
    text_free(&whole);
    return tidy + (length && *path != '/' && !(folder && *folder == '/'));
}

source_place debug_place_of_address(Dwarf_Die *function, uint64_t address) {
    Dwarf_Die unit;
    Dwarf_Line *line =
        dwarf_diecu(function, &unit, NULL, NULL) ? dwarf_getsrc_die(&unit, address) : NULL;
    int number = 0;
    if (!line || dwarf_lineno(line, &number) != 0)
        return (source_place){"", 0};
    return (source_place){tidy_path(&unit, dwarf_linesrc(line, NULL, NULL)), (uint64_t)number};
}

source_place debug_place_of_call(Dwarf_Die *inlined) {
    Dwarf_Die unit;
    Dwarf_Attribute attribute;
    Dwarf_Files *files = NULL;
    Dwarf_Word file = 0;
    Dwarf_Word line = 0;
    if (!dwarf_diecu(inlined, &unit, NULL, NULL) || dwarf_getsrcfiles(&unit, &files, NULL) != 0 ||
        dwarf_formudata(dwarf_attr(inlined, DW_AT_call_file, &attribute), &file) != 0)
        return (source_place){"", 0};
    dwarf_formudata(dwarf_attr(inlined, DW_AT_call_line, &attribute), &line);
    return (source_place){tidy_path(&unit, dwarf_filesrc(files, file, NULL, NULL)), line};
}
