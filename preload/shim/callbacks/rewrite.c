#include "shim/callbacks/rewrite.h"

#include "shim/callbacks/set_up.h"
#include "support/pages.h"

#include <dlfcn.h>
#include <linux/futex.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

/* The file's headers cannot tell, since the loader protects some data only after relocating it. So
 * the kernel is asked to add 0 to the word, and to wake nobody that matters. */
static bool is_writable(const void *place) {
    uint32_t nobody = 0;
    return syscall(SYS_futex, &nobody, FUTEX_WAKE_OP_PRIVATE, 0, 0, place,
                   FUTEX_OP(FUTEX_OP_ADD, 0, FUTEX_OP_CMP_EQ, 1)) >= 0;
}

void rewrite_word(const void *place, uintptr_t word) {
    if (__atomic_load_n((const uintptr_t *)place, __ATOMIC_RELAXED) == word)
        return;
    SETTING_UP();
    if (is_writable(place)) {
        __atomic_store_n((uintptr_t *)place, word, __ATOMIC_RELEASE);
        return;
    }
    const loaded_file *file = loaded_file_at((uintptr_t)place);
    int protection = file ? loaded_file_protection(file, (uintptr_t)place) : PROT_READ;
    void *page = (void *)round_down((uintptr_t)place, alloc_page_size());
    if (mprotect(page, alloc_page_size(), protection | PROT_WRITE) != 0) {
        set_up_failed("a file's read-only data cannot be made writable");
        return;
    }
    __atomic_store_n((uintptr_t *)place, word, __ATOMIC_RELEASE);
    mprotect(page, alloc_page_size(), protection);
}

typedef struct undoing {
    const diversion *diversions;
    size_t count;
} undoing;

static void *choose_original(void *context, UNUSED const char *name, void *bound) {
    const undoing *self = context;
    for (size_t index = 0; index < self->count; index++)
        if (bound == self->diversions[index].replacement)
            return *self->diversions[index].original;
    return bound;
}

void rewrite_own_references(const loaded_file *file, const diversion *diversions, size_t count) {
    SETTING_UP();
    bindings_revise(file, choose_original, &(undoing){diversions, count});
}

void rewrite_exports(const loaded_file *file, const diversion *diversions, size_t count) {
    SETTING_UP();
    bindings_divert(file->map, diversions, count);
    rewrite_own_references(file, diversions, count);
}

void rewrite_as_resolved(const loaded_file *file, const char *name, const void *resolver) {
    const ElfW(Sym) *symbol = object_symbol(file->map, name);
    ElfW(Sym) changed = *symbol;
    changed.st_info = (unsigned char)ELF64_ST_INFO(ELF64_ST_BIND(symbol->st_info), STT_GNU_IFUNC);
    uintptr_t word_with_type = 0;
    memcpy(&word_with_type, &changed, sizeof word_with_type);
    rewrite_word(symbol, word_with_type);
    rewrite_word(&symbol->st_value, (uintptr_t)resolver - file->bias);
}

bool file_is_relocated(const loaded_file *file) {
    struct dl_find_object found;
    return _dl_find_object(file->map->l_ld, &found) == 0;
}

void *file_function(const loaded_file *file, const char *name) {
    const ElfW(Sym) *symbol = object_symbol(file->map, name);
    int type = symbol ? ELF64_ST_TYPE(symbol->st_info) : STT_NOTYPE;
    return type == STT_FUNC || (type == STT_GNU_IFUNC && file_is_relocated(file))
               ? object_function(file->map, name)
               : NULL;
}

bool address_is_code(uintptr_t address) {
    const loaded_file *file = loaded_file_at(address);
    return file && loaded_file_protection(file, address) & PROT_EXEC;
}
