/* Finding things in DWARF, through libdw. */
#pragma once

#include "elf/binary.h"

typedef ARRAY(Dwarf_Die) die_list;
typedef void die_visitor(void *context, Dwarf_Die *die);

#define EACH_CHILD(child, parent)                                                                  \
    for (Dwarf_Die child, *more = dwarf_child(parent, &(child)) == 0 ? &(child) : NULL; more;      \
         more = dwarf_siblingof(more, more) == 0 ? more : NULL)

/* Visits each entry for a function, with or without code. */
void debug_each_subprogram(binary *file, die_visitor *visit, void *context);
bool debug_has_code(Dwarf_Die *function);
/* Visits each inlined copy in a function, outer ones first. False if it is damaged. */
bool debug_each_inlined(Dwarf_Die *function, die_visitor *visit, void *context);
/* The same, but appends each. */
bool debug_list_inlined(Dwarf_Die *function, die_list *list);
/* How many copies of the same function its unit has, with those of units asked about before. */
size_t debug_count_copies(Dwarf_Die *inlined);

/* Fills `chain` with the function at `address`, then the copies inlined there, outermost first. */
size_t debug_functions_at(binary *file, uint64_t address, Dwarf_Die *chain, size_t most);

/* The entry that this one is an instance or the definition of. */
Dwarf_Die debug_declaration(Dwarf_Die die);
bool debug_is_c(Dwarf_Die *function);
/* These three return null if there is none. */
const char *debug_string(Dwarf_Die *die, unsigned attribute);
const char *debug_short_name(Dwarf_Die *function);
const char *debug_linkage_name(Dwarf_Die *function);
/* With its namespaces and classes, for an entry that has a name. Valid until the next call. */
const char *debug_scoped_name(Dwarf_Die *die);
/* The mangled name, or failing that the name with its namespaces and classes. Null if it has none.
 * Valid until the next call. */
const char *debug_symbol_name(Dwarf_Die *function);

typedef struct source_place {
    const char *file; /* empty if unknown */
    uint64_t line;
} source_place;

/* `function` is any entry of the unit that holds the address. */
source_place debug_place_of_address(Dwarf_Die *function, uint64_t address);
source_place debug_place_of_call(Dwarf_Die *inlined);
