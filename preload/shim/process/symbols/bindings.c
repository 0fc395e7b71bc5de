#include "shim/process/symbols/bindings.h"

#include "support/numbers.h"
#include "support/pages.h"

#include <dlfcn.h>
#include <string.h>
#include <sys/mman.h>

enum { MOST_OPEN_PAGES = 32, LONGEST_NAME = 64 };

/* Read-only pages of one file that have been made writable. */
typedef struct editor {
    const loaded_file *file;
    uintptr_t pages[MOST_OPEN_PAGES];
    size_t count;
} editor;

static atomic_bool has_failed;

bool bindings_have_failed(void) {
    return has_failed;
}

static void finish(editor *self) {
    while (self->count) {
        uintptr_t page = self->pages[--self->count];
        mprotect((void *)page, alloc_page_size(), loaded_file_protection(self->file, page));
    }
}

static bool unlock(editor *self, const void *place) {
    uintptr_t page = round_down((uintptr_t)place, alloc_page_size());
    int protection = self->file ? loaded_file_protection(self->file, page) : 0;
    for (size_t index = 0; index < self->count; index++)
        if (self->pages[index] == page)
            return true;
    if (protection & PROT_WRITE)
        return true;
    if (self->count == MOST_OPEN_PAGES)
        finish(self);
    if (!protection || mprotect((void *)page, alloc_page_size(), protection | PROT_WRITE) != 0) {
        has_failed = true;
        return false;
    }
    self->pages[self->count++] = page;
    return true;
}

static editor editor_of(object map) {
    return (editor){.file = map ? loaded_file_at((uintptr_t)map->l_ld) : NULL};
}

void bindings_revise(const loaded_file *file, binding_chooser *choose, void *context) {
    editor self = {.file = file};
    symbol_tables tables = object_tables(file->map);
    for (size_t table = 0; table < COUNT_OF(tables.relocation_bytes); table++) {
        const ElfW(Rela) *all = tables.relocations[table];
        size_t count = all ? tables.relocation_bytes[table] / sizeof *all : 0;
        for (size_t index = table ? 0 : tables.relative_count; index < count; index++) {
            const ElfW(Sym) *symbol = &tables.symbols[ELF64_R_SYM(all[index].r_info)];
            void **place = (void **)(file->bias + all[index].r_offset);
            int type = ELF64_ST_TYPE(symbol->st_info);
            if (symbol == tables.symbols || all[index].r_addend || type == STT_OBJECT ||
                type == STT_TLS || (uintptr_t)place % sizeof *place)
                continue;
            void *chosen = choose(context, tables.strings + symbol->st_name, *place);
            if (chosen != *place && unlock(&self, place))
                __atomic_store_n(place, chosen, __ATOMIC_RELEASE);
        }
    }
    finish(&self);
}

/* glibc exports many functions under a second name, often only for old programs. */
static const char *const prefixes[] = {"", "__libc_", "_IO_", "__"};

static bool is_name_of(const char *symbol, const char *name) {
    for (size_t index = 0; index < (*symbol == '_' ? COUNT_OF(prefixes) : 1); index++) {
        size_t length = strlen(prefixes[index]);
        if (strncmp(symbol, prefixes[index], length) == 0 && strcmp(symbol + length, name) == 0)
            return true;
    }
    return false;
}

static const ElfW(Sym) * symbol_for(object owner, const diversion *what, bool is_old) {
    const ElfW(Sym) *newest = object_symbol(owner, what->name);
    if (!newest || !is_old)
        return newest;
    symbol_tables tables = object_tables(owner);
    const ElfW(Sym) *each = NULL;
    while ((each = tables_next_version(&tables, what->name, each)) &&
           (each->st_value == newest->st_value ||
            address_is_in_shim(owner->l_addr + each->st_value))) {
    }
    return each;
}

static void divert_name(editor *self, object owner, const symbol_tables *tables, const char *name,
                        ElfW(Addr) value, const void *replacement) {
    for (ElfW(Sym) *each = NULL; (each = tables_next_version(tables, name, each));) {
        if (each->st_value != value || !unlock(self, &each->st_info) ||
            !unlock(self, &each->st_value))
            continue;
        each->st_info = (unsigned char)ELF64_ST_INFO(ELF64_ST_BIND(each->st_info), STT_FUNC);
        /* The loader may bind it on another thread, where the replacement needs its original. */
        __atomic_store_n(&each->st_value, (uintptr_t)replacement - owner->l_addr, __ATOMIC_RELEASE);
    }
}

/* Returns the function as it was, or null. */
static void *divert(editor *self, object owner, const symbol_tables *tables, const diversion *what,
                    bool is_old) {
    const ElfW(Sym) *symbol = symbol_for(owner, what, is_old);
    void *original = symbol ? symbol_function(owner, symbol) : NULL;
    if (!symbol || original == what->replacement)
        return original;
    if (what->original)
        *what->original = original;
    if (owner == object_of_libc() && !is_old)
        object_note_redirection(owner, what->name, original);
    ElfW(Addr) value = symbol->st_value;
    divert_name(self, owner, tables, what->name, value, what->replacement);
    for (size_t index = 1; what->original && index < COUNT_OF(prefixes); index++) {
        char name[LONGEST_NAME];
        *stpncpy(stpcpy(name, prefixes[index]), what->name, sizeof name - sizeof "__libc_") = '\0';
        if (owner == object_of_libc() && !object_symbol(object_of_shim(), name))
            divert_name(self, owner, tables, name, value, what->replacement);
    }
    return original;
}

/* `originals` may be null. */
static void divert_later(object owner, const diversion *diversions, size_t count, bool is_old,
                         void **originals) {
    editor self = editor_of(owner);
    symbol_tables tables = owner ? object_tables(owner) : (symbol_tables){0};
    for (size_t index = 0; owner && index < count; index++)
        *(originals ? &originals[index] : &(void *){0}) =
            divert(&self, owner, &tables, &diversions[index], is_old);
    finish(&self);
}

typedef struct exchange {
    const diversion *diversions;
    void *originals[64];
    size_t count;
    uintptr_t lowest, highest; /* of the originals */
} exchange;

static void *choose_replacement(void *context, const char *name, void *bound) {
    const exchange *self = context;
    if ((uintptr_t)bound < self->lowest || (uintptr_t)bound > self->highest)
        return bound;
    for (size_t index = 0; index < self->count; index++) {
        const diversion *each = &self->diversions[index];
        if (bound == self->originals[index] &&
            (each->original ? is_name_of(name, each->name) : strcmp(name, each->name) == 0))
            return each->replacement;
    }
    return bound;
}

static void divert_all(object owner, const diversion *diversions, size_t count, bool is_old) {
    exchange batch = {.diversions = diversions, .lowest = UINTPTR_MAX};
    batch.count = smaller(count, COUNT_OF(batch.originals));
    divert_later(owner, diversions, batch.count, is_old, batch.originals);
    for (size_t index = 0; index < batch.count; index++) {
        uintptr_t original = (uintptr_t)batch.originals[index];
        batch.lowest = original ? smaller(batch.lowest, original) : batch.lowest;
        batch.highest = larger(batch.highest, original);
    }
    object shim = object_of_shim();
    for (object each = object_first(); each; each = each->l_next) {
        const loaded_file *file = loaded_file_at((uintptr_t)each->l_ld);
        if (file && each != shim)
            bindings_revise(file, choose_replacement, &batch);
    }
    if (count > batch.count)
        divert_all(owner, diversions + batch.count, count - batch.count, is_old);
}

void bindings_divert(object owner, const diversion *diversions, size_t count) {
    divert_all(owner, diversions, count, false);
}

void bindings_divert_old(object owner, const diversion *diversions, size_t count) {
    divert_all(owner, diversions, count, true);
}

void bindings_divert_later(object owner, const diversion *diversions, size_t count) {
    divert_later(owner, diversions, count, false, NULL);
}

void bindings_replace_words(const loaded_file *file, const diversion *diversions, size_t count) {
    editor self = {.file = file};
    EACH_SEGMENT (each, file) {
        void **word = (void **)round_up(file->bias + each->p_vaddr, sizeof *word);
        for (; each->p_type == PT_LOAD && each->p_flags & PF_W &&
               (uintptr_t)(word + 1) <= file->bias + each->p_vaddr + each->p_filesz;
             word++)
            for (size_t index = 0; index < count; index++)
                if (*word == *diversions[index].original && unlock(&self, word))
                    *word = diversions[index].replacement;
    }
    finish(&self);
}

/* The loader passes over a symbol of this type. */
void bindings_withdraw(const char *name) {
    editor self = editor_of(object_of_shim());
    ElfW(Sym) *symbol = object_symbol(object_of_shim(), name);
    if (symbol && unlock(&self, &symbol->st_info))
        symbol->st_info = ELF64_ST_INFO(STB_GLOBAL, STT_FILE);
    finish(&self);
}

static void *choose_libc(void *context, const char *name, void *bound) {
    const loaded_file *libc = context;
    if (!bound || ((uintptr_t)bound >= libc->start && (uintptr_t)bound < libc->end) ||
        object_symbol(object_of_shim(), name))
        return bound;
    const ElfW(Sym) *own = object_symbol(libc->map, name);
    return own && ELF64_ST_TYPE(own->st_info) != STT_OBJECT ? object_function(libc->map, name)
                                                            : bound;
}

/* The files' records are not made yet: that takes memory, which is what is being made safe. */
void bindings_bind_shim_to_libc(void) {
    extern const ElfW(Ehdr) own_header __asm__("__ehdr_start")
        __attribute__((visibility("hidden")));
    struct dl_find_object found;
    if (_dl_find_object(object_of_libc()->l_ld, &found) != 0)
        return;
    loaded_file libc = {.map = found.dlfo_link_map,
                        .start = (uintptr_t)found.dlfo_map_start,
                        .end = (uintptr_t)found.dlfo_map_end};
    loaded_file shim = {.map = object_of_shim(),
                        .bias = object_of_shim()->l_addr,
                        .segments = (const void *)((const char *)&own_header + own_header.e_phoff),
                        .segment_count = own_header.e_phnum};
    bindings_revise(&shim, choose_libc, &libc);
}
