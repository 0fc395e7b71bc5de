#include "inspector/gaps.h"

#include "common/base/arena.h"
#include "common/base/files.h"
#include "common/base/match.h"
#include "inspector/debug_info.h"
#include "inspector/names.h"
#include "machine/machine.h"

#include <dwarf.h>
#include <elfutils/libdwelf.h>
#include <stdlib.h>
#include <string.h>

static const char *naming(const char *before, const char *name, const char *after) {
    text whole = {0};
    text_printf(&whole, "%s%s%s", before, name, after);
    const char *kept = arena_string(text_string(&whole));
    text_free(&whole);
    return kept;
}

/* libdw passes over a section that it cannot decompress, without a word. */
static const char *unreadable_section(Elf *elf) {
    size_t names = 0;
    GElf_Shdr header;
    for (Elf_Scn *section = NULL; elf && elf_getshdrstrndx(elf, &names) == 0 &&
                                  (section = elf_nextscn(elf, section)) &&
                                  gelf_getshdr(section, &header);) {
        const char *name = elf_strptr(elf, names, header.sh_name);
        if (name && header.sh_flags & SHF_COMPRESSED && elf_compress(section, 0, 0) < 0)
            return naming("this libdw cannot decompress its ", name,
                          " (--compress-debug-sections=zlib works)");
    }
    return NULL;
}

static const char *why_there_is_none(binary *file) {
    GElf_Word checksum = 0;
    const char *link = dwelf_elf_gnu_debuglink(file->elf, &checksum);
    const char *cause = unreadable_section(file->elf);
    if (cause)
        return cause;
    if (binary_has_section(file, ".debug_info") || binary_has_section(file, ".zdebug_info"))
        return "its debug information cannot be read";
    if (file->is_stripped)
        return "it is stripped";
    return link ? naming("its debug file ", link, " is missing, stale or unreadable")
                : "it has no debug information (-g)";
}

typedef struct span {
    uint64_t start, end;
} span;

typedef ARRAY(span) span_list;

static int compare_spans(const void *left, const void *right) {
    const span *a = left;
    const span *b = right;
    return (a->start > b->start) - (a->start < b->start);
}

/* Lists the code that units describe. */
static const char *read_units(binary *file, span_list *spans) {
    Dwarf_Die unit;
    Dwarf_Die split;
    uint8_t type = 0;
    int status = 0;
    for (Dwarf_CU *each = NULL;
         (status = dwarf_get_units(file->dwarf, each, &each, NULL, &type, &unit, &split)) == 0;) {
        if (type == DW_UT_skeleton && !split.addr) {
            const char *name = debug_string(&unit, DW_AT_dwo_name);
            name = name ? name : debug_string(&unit, DW_AT_GNU_dwo_name);
            return naming("its split debug file ", name ? path_last_part(name) : "(.dwo)",
                          " is missing, stale or unreadable");
        }
        Dwarf_Addr base = 0;
        span code;
        ptrdiff_t next = unit.addr ? 0 : -1;
        while (next >= 0 && (next = dwarf_ranges(&unit, next, &base, &code.start, &code.end)) > 0)
            if (code.start)
                ARRAY_ADD(*spans, code);
        if (next < 0)
            return "its debug information cannot be read";
    }
    return status < 0 ? "its debug information cannot be read" : NULL;
}

/* Start-up files, and the parts of the runtimes that are always linked in, hold no user's code. */
static bool needs_no_description(const function_symbol *function, bool has_rust) {
    static const char *const linked_in[] = {
        "_[!ZR]*",        "atexit",       "at_quick_exit",
        "pthread_atfork", "*.cold*",      "init_have_lse_atomics",
        "_ZT[hvcHW]*",    "_R*___rustc*", PROCESSOR_SUPPORT_CODE NULL};
    /* Rust's standard library is built from more crates, some without debug information. */
    static const char *const with_rust[] = {
        "main",           "_ZN4core*",        "_ZN5alloc*",
        "_ZN3std*",       "*6object*",        "*6memchr*",
        "*5gimli*",       "*9addr2line*",     "*miniz_oxide*",
        "*adler*",        "*rustc_demangle*", "*compiler_builtins*",
        "*panic_unwind*", "*panic_abort*",    "*std_detect*",
        "*9hashbrown*",   "rust_*",           "_R*_4core*",
        "_R*_5alloc*",    "_R*_3std*",        NULL};
    return !function->size || !*function->name || any_glob_matches(linked_in, function->name) ||
           (has_rust && any_glob_matches(with_rust, function->name));
}

static const char *undescribed_code(binary *file, span_list *spans) {
    size_t count = spans->count;
    const span *described = spans->items;
    if (count)
        qsort(spans->items, count, sizeof(span), compare_spans);
    bool has_rust = false;
    EACH (function, file->functions) {
        has_rust |= strstr(function->name, "rust_eh_personality") != NULL;
    }
    size_t next = 0;
    EACH (function, file->functions) {
        while (next < count && described[next].end <= function->start)
            next++;
        if ((next < count && described[next].start <= function->start) ||
            needs_no_description(function, has_rust))
            continue;
        function_names names = names_of(function->name);
        const char *cause =
            naming("some of its code, such as ", names.plain, ", has no debug information (-g)");
        names_free(&names);
        return cause;
    }
    return NULL;
}

const char *gap_in_debug_information(binary *file) {
    if (!file->dwarf)
        return why_there_is_none(file);
    const char *cause = unreadable_section(dwarf_getelf(file->dwarf));
    const char *shared = NULL;
    const void *identity = NULL;
    if (cause)
        return cause;
    if (dwelf_dwarf_gnu_debugaltlink(file->dwarf, &shared, &identity) > 0 &&
        !dwarf_getalt(file->dwarf))
        return naming("its shared debug file ", shared, " is missing, stale or unreadable");
    span_list spans = {0};
    cause = read_units(file, &spans);
    cause = cause ? cause : undescribed_code(file, &spans);
    ARRAY_FREE(spans);
    return cause;
}

bool gap_unit_is_reduced(Dwarf_Die *entry) {
    static const void *last_unit;
    static bool last_answer;
    Dwarf_Die unit;
    if (!dwarf_diecu(entry, &unit, NULL, NULL))
        return true;
    if (unit.addr == last_unit)
        return last_answer;
    last_unit = unit.addr;
    if (dwarf_srclang(&unit) == DW_LANG_Go) /* which keeps all types in one unit */
        return last_answer = false;
    EACH_CHILD (child, &unit) {
        int tag = dwarf_tag(&child);
        if (tag != DW_TAG_subprogram && tag != DW_TAG_variable && tag != DW_TAG_namespace)
            return last_answer = false;
    }
    return last_answer = dwarf_tag(&unit) != DW_TAG_partial_unit;
}
