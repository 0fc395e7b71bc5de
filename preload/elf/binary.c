#include "elf/binary.h"

#include "common/base/arena.h"
#include "common/run/inspection.h"
#include "elf/unwind_table.h"
#include "support/numbers.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static int no_debug_file(Dwfl_Module *module, void **data, const char *name, Dwarf_Addr base,
                         const char *path, const char *link, GElf_Word checksum, char **found) {
    (void)module, (void)data, (void)name, (void)base, (void)path, (void)link, (void)checksum,
        (void)found;
    return -1;
}

/* Of a function's names, the best known comes first. */
static int compare_functions(const void *left, const void *right) {
    const function_symbol *a = left;
    const function_symbol *b = right;
    if (a->start != b->start)
        return a->start < b->start ? -1 : 1;
    if (a->is_global != b->is_global)
        return a->is_global ? -1 : 1;
    int underscores = (int)strspn(a->name, "_") - (int)strspn(b->name, "_");
    return underscores ? underscores : strcmp(a->name, b->name);
}

static void sort_functions(binary *file) {
    if (file->functions.count)
        qsort(file->functions.items, file->functions.count, sizeof(function_symbol),
              compare_functions);
}

static void read_functions(binary *file) {
    int count = dwfl_module_getsymtab(file->module);
    file->is_stripped = true;
    for (int index = 1; index < count; index++) {
        GElf_Sym symbol;
        GElf_Addr address = 0;
        GElf_Word section = 0;
        const char *name =
            dwfl_module_getsym_info(file->module, index, &symbol, &address, &section, NULL, NULL);
        int type = name ? GELF_ST_TYPE(symbol.st_info) : STT_NOTYPE;
        if ((type != STT_FUNC && type != STT_GNU_IFUNC) || section == SHN_UNDEF || !*name)
            continue;
        bool is_global = GELF_ST_BIND(symbol.st_info) != STB_LOCAL;
        file->is_stripped &= is_global;
        const char *version = strchr(name, '@');
        function_symbol function = {address,
                                    symbol.st_size,
                                    version ? arena_copy(name, (size_t)(version - name)) : name,
                                    is_global,
                                    type == STT_GNU_IFUNC,
                                    .is_part = strstr(name, ".cold")};
        ARRAY_ADD(file->functions, function);
    }
    sort_functions(file);
}

/* The linker describes its own stubs too, which lead to other files. */
static void add_nameless_functions(binary *file) {
    static const char *const stub_sections[] = {".plt", ".plt.got", ".plt.sec", ".iplt"};
    GElf_Shdr stubs[COUNT_OF(stub_sections)];
    size_t stub_count = 0;
    for (size_t index = 0; index < COUNT_OF(stub_sections); index++)
        stub_count += binary_section(file, stub_sections[index], &stubs[stub_count]);
    unwound_pieces pieces = {0};
    ARRAY(function_symbol) nameless = {0};
    unwind_table_read(file, &pieces);
    uint64_t previous = 0;
    EACH (piece, pieces) {
        function_symbol *named = (function_symbol *)binary_functions_from(file, piece->start);
        bool is_known = binary_function_at(file, piece->start);
        for (; named < binary_functions_end(file) && named->start - piece->start < piece->size;
             named++) {
            named->listed_after = previous;
            named->is_unwound = true;
            is_known = true;
        }
        for (size_t index = 0; index < stub_count; index++)
            is_known |= piece->start - stubs[index].sh_addr < stubs[index].sh_size;
        if (!is_known)
            ARRAY_ADD(nameless, {piece->start, piece->size, "", .is_part = piece->starts_in_frame,
                                 .is_unwound = true, .listed_after = previous});
        previous = piece->start;
    }
    EACH (each, nameless) {
        ARRAY_ADD(file->functions, *each);
    }
    sort_functions(file);
    ARRAY_FREE(pieces);
    ARRAY_FREE(nameless);
}

/* libdw's search would also ask the debuginfod servers that the environment names. */
static int local_debug_file(Dwfl_Module *module, void **data, const char *name, Dwarf_Addr base,
                            const char *path, const char *link, GElf_Word checksum, char **found) {
    unsetenv("DEBUGINFOD_URLS");
    return dwfl_standard_find_debuginfo(module, data, name, base, path, link, checksum, found);
}

typedef struct provided {
    const char *key;
    int file;
} provided;

static ARRAY(provided) all_provided;

void binary_provide(const char *key, int file) {
    ARRAY_ADD(all_provided, {arena_string(key), file});
}

/* A copy for libdw to own, or -1. */
static int provided_file(const char *key) {
    EACH (each, all_provided) {
        if (strcmp(each->key, key) == 0)
            return dup(each->file);
    }
    return -1;
}

static void load(binary *file) {
    static const Dwfl_Callbacks callbacks[] = {{.find_debuginfo = no_debug_file},
                                               {.find_debuginfo = local_debug_file}};
    Dwfl *session = dwfl_begin(&callbacks[file->with_debug_file]);
    Dwarf_Addr bias = 0;
    GElf_Ehdr header;
    file->module = session ? dwfl_report_elf(session, file->path, file->path,
                                             provided_file(file->key), 0, true)
                           : NULL;
    file->elf = file->module && dwfl_report_end(session, NULL, NULL) == 0
                    ? dwfl_module_getelf(file->module, &bias)
                    : NULL;
    if (!file->elf || !gelf_getehdr(file->elf, &header)) {
        file->error = arena_string(dwfl_errmsg(-1));
        return;
    }
    file->entry_point = header.e_entry;
    file->dwarf = dwfl_module_getdwarf(file->module, &bias);
    read_functions(file);
    add_nameless_functions(file);
}

binary *binary_open(const char *key, bool with_debug_file) {
    static binary *opened;
    for (binary *file = opened; file; file = file->next)
        if (file->with_debug_file == with_debug_file && strcmp(file->key, key) == 0)
            return file;
    binary *file = arena_allocate(sizeof *file);
    *file = (binary){.next = opened, .key = arena_string(key), .with_debug_file = with_debug_file};
    file->path = file_key_path(file->key);
    load(file);
    return opened = file;
}

const uint8_t *binary_bytes(const binary *file, uint64_t address, size_t *available) {
    size_t size = 0;
    const char *image = elf_rawfile(file->elf, &size);
    GElf_Phdr segment;
    for (int index = 0; image && gelf_getphdr(file->elf, index, &segment); index++) {
        uint64_t offset = address - segment.p_vaddr;
        if (segment.p_type == PT_LOAD && offset < segment.p_filesz &&
            segment.p_offset + offset < size) {
            *available = smaller(segment.p_filesz, size - segment.p_offset) - offset;
            return (const uint8_t *)image + segment.p_offset + offset;
        }
    }
    *available = 0;
    return NULL;
}

static bool find_section(const binary *file, const char *name, uint64_t address,
                         GElf_Shdr *header) {
    size_t names = 0;
    if (elf_getshdrstrndx(file->elf, &names) != 0)
        return false;
    for (Elf_Scn *section = NULL;
         (section = elf_nextscn(file->elf, section)) && gelf_getshdr(section, header);) {
        const char *own = elf_strptr(file->elf, names, header->sh_name);
        if (name ? own && strcmp(own, name) == 0
                 : header->sh_flags & SHF_ALLOC && address - header->sh_addr < header->sh_size)
            return true;
    }
    return false;
}

bool binary_in_section(const binary *file, uint64_t address) {
    return find_section(file, NULL, address, &(GElf_Shdr){0});
}
bool binary_starts_code_section(const binary *file, uint64_t address) {
    GElf_Shdr header;
    return find_section(file, NULL, address, &header) && header.sh_addr == address &&
           header.sh_flags & SHF_EXECINSTR;
}
bool binary_section(const binary *file, const char *name, GElf_Shdr *header) {
    return find_section(file, name, 0, header);
}
bool binary_has_section(const binary *file, const char *name) {
    return find_section(file, name, 0, &(GElf_Shdr){0});
}

static const function_symbol *first_function(const binary *file) {
    static const function_symbol none;
    return file->functions.items ? file->functions.items : &none;
}

const function_symbol *binary_functions_end(const binary *file) {
    return first_function(file) + file->functions.count;
}

const function_symbol *binary_functions_from(const binary *file, uint64_t address) {
    const function_symbol *low = first_function(file);
    for (const function_symbol *high = binary_functions_end(file); low < high;) {
        const function_symbol *middle = low + (high - low) / 2;
        if (middle->start < address)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

const function_symbol *binary_function_at(const binary *file, uint64_t address) {
    const function_symbol *after = binary_functions_from(file, address + 1);
    if (after == first_function(file))
        return NULL;
    const function_symbol *found = binary_functions_from(file, after[-1].start);
    return address - found->start < larger(found->size, 1) ? found : NULL;
}
