/* An executable file or library: its code, its functions and its debug information. */
#pragma once

#include "common/base/text.h"

#include <elfutils/libdwfl.h>

typedef struct function_symbol {
    uint64_t start, size;
    const char *name;            /* empty if only the unwind tables know of it */
    bool is_global, is_indirect; /* the second is an IFUNC, whose address is its resolver's */
    bool is_part;                /* it is known to be reached by jumps from inside a function */
    bool is_unwound;             /* the unwind tables describe it */
    uint64_t listed_after; /* the code before it in the unwind tables: for a part, its function */
} function_symbol;

typedef ARRAY(struct unit_range) unit_ranges;
typedef ARRAY(uint64_t) address_list;

typedef struct binary {
    struct binary *next;
    const char *key, *path; /* see file_key_path */
    const char *error;      /* if not null, nothing else is valid */
    Elf *elf;
    Dwfl_Module *module;
    Dwarf *dwarf; /* null without debug information */
    bool with_debug_file, is_stripped;
    uint64_t entry_point;
    ARRAY(function_symbol) functions;   /* by address */
    unit_ranges units, known_functions; /* see debug_info.c */
} binary;

/* Opened once and kept. Without `with_debug_file`, a separate debug file is not looked for. */
binary *binary_open(const char *key, bool with_debug_file);
/* From now on the key stands for this open file, wherever its path leads. */
void binary_provide(const char *key, int file);
/* The code at `address`, and how many bytes of it follow. Null if there is none. */
const uint8_t *binary_bytes(const binary *file, uint64_t address, size_t *available);
/* Whether the address is in a section, and not in the gap between two. */
bool binary_in_section(const binary *file, uint64_t address);
bool binary_starts_code_section(const binary *file, uint64_t address);
/* Fills `header` if there is a section of that name. */
bool binary_section(const binary *file, const char *name, GElf_Shdr *header);
bool binary_has_section(const binary *file, const char *name);
/* The first function that starts at or after `address`, or the end of the array. */
const function_symbol *binary_functions_from(const binary *file, uint64_t address);
const function_symbol *binary_functions_end(const binary *file);
/* The function that holds `address`, or null. */
const function_symbol *binary_function_at(const binary *file, uint64_t address);
