#include "shim/process/symbols/objects.h"

#include "common/base/arena.h"
#include "common/base/free_list.h"

#include <stdatomic.h>
#include <string.h>

enum { VERSION_HIDDEN = 0x8000 };

extern const char shim_start[] __asm__("__ehdr_start") __attribute__((visibility("hidden")));
extern const char shim_end[] __asm__("_etext") __attribute__((visibility("hidden")));

typedef struct redirection {
    struct redirection *next;
    object in;
    const char *name;
    void *original;
} redirection;

static redirection *_Atomic redirections; /* newest first */

object object_first(void) {
    return _r_debug.r_map;
}

object object_of_shim(void) {
    object each = object_first();
    while (each->l_ld != _DYNAMIC && each->l_next)
        each = each->l_next;
    return each;
}

object object_of_libc(void) {
    return object_defining(object_first(), "gnu_get_libc_version");
}

bool address_is_in_shim(uintptr_t address) {
    return address >= (uintptr_t)shim_start && address < (uintptr_t)shim_end;
}

symbol_tables object_tables(object in) {
    symbol_tables tables = {0};
    for (const ElfW(Dyn) *entry = in->l_ld; entry && entry->d_tag != DT_NULL; entry++) {
        /* The loader relocates these entries, except where they are read-only. */
        void *table =
            (void *)(entry->d_un.d_ptr + (entry->d_un.d_ptr < in->l_addr ? in->l_addr : 0));
        if (entry->d_tag == DT_SYMTAB)
            tables.symbols = table;
        else if (entry->d_tag == DT_STRTAB)
            tables.strings = table;
        else if (entry->d_tag == DT_VERSYM)
            tables.versions = table;
        else if (entry->d_tag == DT_GNU_HASH)
            tables.gnu_hash = table;
        else if (entry->d_tag == DT_HASH)
            tables.old_hash = table;
        else if (entry->d_tag == DT_RELA || entry->d_tag == DT_JMPREL)
            tables.relocations[entry->d_tag == DT_JMPREL] = table;
        else if (entry->d_tag == DT_RELASZ || entry->d_tag == DT_PLTRELSZ)
            tables.relocation_bytes[entry->d_tag == DT_PLTRELSZ] = entry->d_un.d_val;
        else if (entry->d_tag == DT_RELACOUNT)
            tables.relative_count = entry->d_un.d_val;
    }
    return tables;
}

/* No strcmp: a sanitizer may own that name, and may not be ready for calls yet. */
static bool is_named(const symbol_tables *tables, uint32_t index, const char *name) {
    const char *own = tables->strings + tables->symbols[index].st_name;
    while (*name && *name == *own)
        name++, own++;
    return *name == *own;
}

/* Without a place to go on from, only the default version counts. */
static bool defines(const symbol_tables *tables, uint32_t index, const char *name,
                    const ElfW(Sym) * after) {
    return is_named(tables, index, name) && tables->symbols[index].st_shndx != SHN_UNDEF &&
           (after ? &tables->symbols[index] > after
                  : !(tables->versions && tables->versions[index] & VERSION_HIDDEN));
}

static ElfW(Sym) *
    find_by_gnu_hash(const symbol_tables *tables, const char *name, const ElfW(Sym) * after) {
    const uint32_t *header = tables->gnu_hash;
    const uint32_t *buckets = header + 4 + header[2] * (sizeof(ElfW(Addr)) / sizeof *header);
    const uint32_t *chain = buckets + header[0] - header[1];
    uint32_t hash = 5381;
    for (const char *next = name; *next; next++)
        hash = hash * 33 + (unsigned char)*next;
    for (uint32_t index = header[0] ? buckets[hash % header[0]] : 0; index;
         index = chain[index] & 1 ? 0 : index + 1)
        if ((chain[index] | 1) == (hash | 1) && defines(tables, index, name, after))
            return &tables->symbols[index];
    return NULL;
}

static ElfW(Sym) * find(const symbol_tables *tables, const char *name, const ElfW(Sym) * after) {
    if (!tables->symbols || !tables->strings)
        return NULL;
    if (tables->gnu_hash)
        return find_by_gnu_hash(tables, name, after);
    for (uint32_t index = 0; tables->old_hash && index < tables->old_hash[1]; index++)
        if (defines(tables, index, name, after))
            return &tables->symbols[index];
    return NULL;
}

ElfW(Sym) * object_symbol(object in, const char *name) {
    symbol_tables tables = in ? object_tables(in) : (symbol_tables){0};
    return find(&tables, name, NULL);
}

ElfW(Sym) *
    tables_next_version(const symbol_tables *tables, const char *name, const ElfW(Sym) * after) {
    return find(tables, name, after ? after : tables->symbols);
}

void *object_function(object in, const char *name) {
    const ElfW(Sym) *symbol = object_symbol(in, name);
    return symbol ? symbol_function(in, symbol) : NULL;
}

void *symbol_function(object in, const ElfW(Sym) * symbol) {
    void *address = (void *)(in->l_addr + symbol->st_value);
    return ELF64_ST_TYPE(symbol->st_info) == STT_GNU_IFUNC ? ((void *(*)(void))address)() : address;
}

/* Imports come before the symbols that a GNU hash table covers. */
bool object_function_holds(object in, const char *name, uintptr_t address) {
    const ElfW(Sym) *symbol = object_symbol(in, name);
    return symbol && address - (uintptr_t)object_own_function(in, name) < symbol->st_size;
}

bool object_imports(object in, const char *name) {
    symbol_tables tables = in ? object_tables(in) : (symbol_tables){0};
    const uint32_t *table = tables.gnu_hash ? tables.gnu_hash : tables.old_hash;
    for (uint32_t index = 0; table && tables.symbols && tables.strings && index < table[1]; index++)
        if (is_named(&tables, index, name))
            return tables.symbols[index].st_shndx == SHN_UNDEF;
    return false;
}

object object_defining(object from, const char *name) {
    while (from && !object_symbol(from, name))
        from = from->l_next;
    return from;
}

void *first_definition(const char *name) {
    return object_function(object_defining(object_first(), name), name);
}

void object_note_redirection(object in, const char *name, void *original) {
    redirection *noted = arena_allocate(sizeof *noted);
    *noted = (redirection){NULL, in, name, original};
    LIST_PUSH(redirections, noted);
}

void *object_own_function(object in, const char *name) {
    void *found = object_function(in, name);
    for (const redirection *each = redirections; each && address_is_in_shim((uintptr_t)found);
         each = each->next)
        if (each->in == in && strcmp(each->name, name) == 0)
            found = each->original;
    return found;
}

void *next_function(const char *name, void *_Atomic *cache) {
    if (!*cache) {
        object owner = object_defining(object_of_shim()->l_next, name);
        *cache = object_own_function(owner ? owner : object_of_libc(), name);
    }
    return *cache;
}
