/*   site:malloc < grow < Mixer::process @CODE.CALL.SOURCE
 *
 * The names say which functions lead to the call. Three hashes tell calls in them apart: CODE of
 * the functions' sizes, CALL of the calls' offsets in them, and SOURCE of their line numbers.
 * While CODE is unchanged, CALL must match. Once the functions have been recompiled differently,
 * offsets mean nothing, and each SOURCE in the file accepts one call site with these names. */
#include "verdict/baseline.h"

#include "common/files.h"
#include "common/match.h"
#include "support/numbers.h"

enum { MOST_NAMES = 12, HASH_DIGITS = 8, HASHES_LENGTH = 3 * (HASH_DIGITS + 1) + 1 };

void baseline_describe(text *out, const char *what, fields frames, size_t depth) {
    uint64_t code = 1;
    uint64_t call = 1;
    uint64_t source = 1;
    const char *last_library = "";
    text_add(out, what);
    for (size_t names = 0; depth && names < MOST_NAMES && fields_left(&frames);) {
        frame each = take_frame(&frames);
        depth -= !each.inlined;
        /* What is inside the system's libraries and headers differs from machine to machine. */
        bool system = is_system_path(each.object);
        if (system ? strcmp(each.object, last_library) == 0 : is_system_path(each.file))
            continue;
        last_library = system ? each.object : "";
        names++;
        text_add(out, " < ");
        text_plain(out, system ? path_last_part(each.object) : *each.plain ? each.plain : "??");
        if (system)
            continue;
        uint64_t offset = each.code_size ? each.offset : 0;
        code = hash_word(code, each.code_size);
        call = hash_word(call, each.code_size ? offset : each.address);
        source = hash_word(source, each.line ? each.line : each.address);
        if (!each.code_size) /* without a symbol, there is no telling whether the code has
                              * changed */
            code = hash_word(code, each.address);
    }
    text_printf(out, " @%08x.%08x.%08x", (unsigned)(code >> 32), (unsigned)(call >> 32),
                (unsigned)(source >> 32) | 1);
}

typedef struct site {
    const char *names;
    size_t length;
    uint32_t code, call, source;
} site;

bool baseline_line_is_valid(const char *pattern) {
    size_t length = strlen(pattern);
    if (length <= HASHES_LENGTH || pattern[length - HASHES_LENGTH] != ' ')
        return false;
    const char *hash = pattern + length - HASHES_LENGTH + 1;
    for (const char *separator = "@.."; *separator; separator++, hash += HASH_DIGITS + 1)
        if (*hash != *separator || strspn(hash + 1, "0123456789abcdefABCDEF") != HASH_DIGITS)
            return false;
    return true;
}

static site parse(const char *pattern) {
    size_t length = strlen(pattern) - HASHES_LENGTH;
    uint32_t hashes[3];
    for (size_t index = 0; index < COUNT_OF(hashes); index++)
        hashes[index] =
            (uint32_t)strtoul(pattern + length + 2 + index * (HASH_DIGITS + 1), NULL, 16);
    return (site){pattern, length, hashes[0], hashes[1], hashes[2]};
}

static bool has_names(const suppression *rule, const site *names, site *parsed) {
    if (rule->kind != SUPPRESS_SITE || strncmp(rule->pattern, names->names, names->length) != 0)
        return false;
    *parsed = parse(rule->pattern);
    return parsed->length == names->length;
}

const suppression *baseline_match(const char *description) {
    site wanted = parse(description);
    site line;
    suppression *same_line = NULL;
    suppression *unclaimed = NULL;
    bool code_is_known = false;
    for (suppression *rule = suppressions_first(); rule; rule = rule->next) {
        if (!has_names(rule, &wanted, &line))
            continue;
        if (line.code == wanted.code && (line.call == wanted.call || line.source == wanted.source))
            return rule;
        code_is_known |= line.code == wanted.code;
        if (rule->claimed_by == wanted.source)
            same_line = rule;
        else if (!rule->claimed_by && (!unclaimed || line.source == wanted.source))
            unclaimed = rule;
    }
    if (code_is_known || same_line || !unclaimed)
        return code_is_known ? NULL : same_line;
    /* An unrolled loop has several lines with one SOURCE. They are one call site. */
    uint32_t claimed = parse(unclaimed->pattern).source;
    for (suppression *rule = suppressions_first(); rule; rule = rule->next)
        if (has_names(rule, &wanted, &line) && line.source == claimed)
            rule->claimed_by = wanted.source;
    return unclaimed;
}
