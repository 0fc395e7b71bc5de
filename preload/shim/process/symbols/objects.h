/* The loaded executable files and their dynamic symbols. Unlike dlsym and dladdr, nothing here
 * allocates or takes the loader's lock. */
#pragma once

#include <link.h>
#include <stdbool.h>

typedef const struct link_map *object;

#define EXPORT __attribute__((visibility("default")))

/* Objects are linked by `l_next`, in the order in which the loader searches them. */
object object_first(void);
object object_of_shim(void);
object object_of_libc(void);
bool address_is_in_shim(uintptr_t address);

/* The default version of a symbol that `in` defines, or null. */
ElfW(Sym) * object_symbol(object in, const char *name);
void *object_function(object in, const char *name);
/* The same, as it was before bindings.h led it to the shim. */
void *object_own_function(object in, const char *name);
/* Whether the address lies in that function of its own. */
bool object_function_holds(object in, const char *name, uintptr_t address);
bool object_imports(object in, const char *name);
/* The first object from `from` onwards that defines `name`, or null. */
object object_defining(object from, const char *name);
/* The definition of a function or variable that the program gets, or null. */
void *first_definition(const char *name);
/* What `name` would be without the shim. The result is kept in `*cache`. */
void *next_function(const char *name, void *_Atomic *cache);

#define NEXT(name) NEXT_NAMED(name, #name)
#define NEXT_NAMED(name, symbol)                                                                   \
    (__extension__({                                                                               \
        static void *_Atomic cache;                                                                \
        (__typeof__(name) *)next_function(symbol, &cache);                                         \
    }))

/* For bindings.c. */

typedef struct symbol_tables {
    ElfW(Sym) * symbols;
    const char *strings;
    const uint16_t *versions;
    const uint32_t *gnu_hash, *old_hash;
    const ElfW(Rela) * relocations[2]; /* of data, and of calls */
    size_t relocation_bytes[2];
    size_t relative_count; /* the first of data, which name no symbol */
} symbol_tables;

symbol_tables object_tables(object in);
void *symbol_function(object in, const ElfW(Sym) * symbol);
/* Each version of a symbol in turn. `after` is null at first. */
ElfW(Sym) *
    tables_next_version(const symbol_tables *tables, const char *name, const ElfW(Sym) * after);
void object_note_redirection(object in, const char *name, void *original);
