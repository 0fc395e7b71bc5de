#include "inspector/limits.h"

#include "common/base/files.h"
#include "common/base/match.h"
#include "common/run/inspection.h"
#include "inspector/refusals.h"
#include "support/numbers.h"

file_rank rank_of_file(const char *path) {
    static const char *const programs[] = {"/usr/bin/*", "/usr/sbin/*", "/bin/*", "/sbin/*", NULL};
    if (is_runtime_path(path))
        return RUNTIME;
    if (!is_system_path(path))
        return any_glob_matches(programs, path) ? PROGRAM_OF_SYSTEM : OWN_FILE;
    return glob_matches("lib*.so.*", path_last_part(path)) ? SHARED_LIBRARY : PLUG_IN;
}

static void put_remark(text *answer, plan_item item, size_t number, const char *remark) {
    put_number(answer, item);
    put_number(answer, number);
    put_string(answer, remark);
}

/* The bytes of code that no symbol or unwind table claims, and that are too many for padding. */
static uint64_t unclaimed_code(const binary *file) {
    GElf_Shdr code;
    if (!binary_section(file, ".text", &code))
        return 0;
    uint64_t count = 0;
    uint64_t claimed_until = code.sh_addr;
    uint64_t end = code.sh_addr + code.sh_size;
    for (const function_symbol *each = binary_functions_from(file, code.sh_addr);
         each < binary_functions_end(file) && each->start < end; each++) {
        if (each->start >= claimed_until + smaller(code.sh_addralign, each->start & -each->start))
            count += each->start - claimed_until;
        claimed_until = larger(claimed_until, each->start + each->size);
    }
    return count + end - smaller(end, claimed_until);
}

static bool lacks_unwind_tables(const binary *file) {
    enum { START_UP_BYTES = 256 }; /* the compiler's start-up file has none */
    bool has_any = false;
    EACH (function, file->functions) {
        has_any |= function->is_unwound;
    }
    return !has_any || unclaimed_code(file) > START_UP_BYTES;
}

/* Leaves `out` empty if the pattern has missed nothing. */
static void describe_gap(const binary *file, const char *gap, const function_pattern *pattern,
                         text *out) {
    const char *name = path_last_part(file->path);
    bool lacks_names = file->is_stripped && !pattern->is_address;
    if (pattern->is_for_calls && is_c_runtime(file->path))
        return; /* it inlines nothing into a program */
    if (pattern_takes_all(pattern) && !(lacks_names && is_c_runtime(file->path))) {
        if (lacks_names && lacks_unwind_tables(file))
            text_printf(
                out,
                "only exported names were searched in the parts of %s that have no unwind tables",
                name);
        return; /* whatever a copy was inlined into is watched too */
    }
    if (gap)
        text_printf(out, "inlined copies could not be searched in %s: %s%s", name, gap,
                    lacks_names && !file->dwarf ? ", and only exported names were searched" : "");
    else if (lacks_names)
        text_printf(out, "only exported names were searched in %s", name);
}

static void put_remarks_of(text *answer, const matched_path *path) {
    if (path->remark)
        put_remark(answer, PLAN_REMARK, (size_t)path->number, path->remark);
    if (!path->twins && !path->likely_twin)
        return;
    text remark = {0};
    text_printf(&remark, "its code %s folded with that of %s, whose calls %s too",
                path->twins ? "is" : "may be", path->twins ? path->twins : path->likely_twin,
                path->twins ? "count" : "would count");
    put_remark(answer, PLAN_FOLDED, (size_t)path->number, text_string(&remark));
    text_free(&remark);
}

/* The system's libraries and programs are all stripped, so they get a word only where they match.
 */
void limits_put(text *answer, const binary *file, const matches *found,
                const function_pattern *patterns, size_t pattern_count) {
    EACH (path, found->paths) {
        put_remarks_of(answer, *path);
    }
    text remark = {0};
    for (size_t index = 0; index < pattern_count; index++) {
        const function_pattern *pattern = &patterns[index];
        text_truncate(&remark, 0);
        if (pattern_covers_file(pattern, file->path))
            describe_gap(file, found->gap, pattern, &remark);
        if (!remark.length)
            continue;
        EACH (path, found->paths) {
            if ((*path)->patterns[index])
                put_remark(answer, PLAN_REMARK, (size_t)(*path)->number, remark.bytes);
        }
        if (pattern->library || rank_of_file(file->path) <= PLUG_IN)
            put_remark(answer, PLAN_GAP, index, remark.bytes);
    }
    text_free(&remark);
}
