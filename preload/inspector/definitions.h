/* Ties a file's symbols to the functions in its debug information. */
#pragma once

#include "inspector/debug_info.h"
#include "support/block_table.h"

typedef struct definition {
    Dwarf_Die die;
    uint64_t start, size; /* of the range that it is entered by */
} definition;

/* A function that the linker has folded into a definition of another name. */
typedef struct sharer {
    definition own;
    bool has_addresses; /* else the linker has erased those of its inlined copies */
} sharer;

typedef struct definitions {
    binary *file;
    ARRAY(definition) all; /* one for each address */
    ARRAY(sharer) sharers;
    die_list dropped;  /* functions whose address the linker has erased */
    die_list codeless; /* private ones that have no code and are not inlined */
    block_table by_start, by_declaration;
    size_t unreadable; /* functions and inlined copies whose entries could not be read */
} definitions;

definitions definitions_read(binary *file);
/* Null if no function starts there. */
definition *definition_at(const definitions *self, uint64_t start);
/* The function's code that is not inlined, or null. */
definition *definition_of(const definitions *self, Dwarf_Die *function);
/* Whether a symbol at the definition's address has its name. */
bool definition_has_symbol(const definitions *self, definition *function);
/* The symbol of the function's code, where it has some that is not inlined. Else null. */
const char *definitions_symbol_of(const definitions *self, Dwarf_Die *function);
/* Whether this symbol can be the function's, to judge by the name. */
bool definition_bears(Dwarf_Die *function, const char *symbol);
void definitions_free(definitions *self);
