/*   site:malloc < grow < Mixer::process @CODE.CALL.SOURCE
 *
 * The names say which functions lead to the call. Three hashes tell calls in them apart: CODE of
 * the functions' sizes, CALL of the calls' offsets in them, and SOURCE of their line numbers.
 * While CODE is unchanged, CALL must match. Once the functions have been recompiled differently,
 * offsets mean nothing, and each SOURCE in the file accepts one call site with these names.
 *
 * Format 2 has the same syntax as format 1, and more exact names. One file may hold both. */
#include "verdict/suppressions/baseline.h"

#include "common/base/files.h"
#include "support/numbers.h"
#include "verdict/findings/frames.h"

#include <limits.h>

enum { MOST_NAMES = 12, HASH_DIGITS = 8, HASHES_LENGTH = 3 * (HASH_DIGITS + 1) + 1 };

typedef struct site_hashes {
    uint64_t code, call, source;
} site_hashes;

static void hash_frame(site_hashes *hashes, const frame *each) {
    hashes->code = hash_word(hashes->code, each->code_size);
    hashes->call = hash_word(hashes->call, each->code_size ? each->offset : each->address);
    hashes->source = hash_word(hashes->source, each->line ? each->line : each->address);
    if (!each->code_size) /* without a symbol, there is no telling whether the code has changed */
        hashes->code = hash_word(hashes->code, each->address);
}

static void add_hashes(text *out, site_hashes hashes) {
    text_printf(out, " @%08x.%08x.%08x", (unsigned)(hashes.code >> 32),
                (unsigned)(hashes.call >> 32), (unsigned)(hashes.source >> 32) | 1);
}

void baseline_describe_in_format_1(text *out, const baseline_site *where) {
    site_hashes hashes = {1, 1, 1};
    const char *last_library = "";
    fields frames = where->frames;
    text_add(out, where->what);
    for (size_t names = 0, left = frames_within(frames, where->depth); left && names < MOST_NAMES;
         left--) {
        frame each = take_frame(&frames);
        bool system = is_system_path(each.object);
        if (system ? strcmp(each.object, last_library) == 0 : is_system_path(each.file))
            continue;
        last_library = system ? each.object : "";
        names++;
        text_add(out, " < ");
        text_plain(out, system ? path_last_part(each.object) : *each.plain ? each.plain : "??");
        if (!system)
            hash_frame(&hashes, &each);
    }
    add_hashes(out, hashes);
}

/* The length of "libfftw3f.so" in "libfftw3f.so.3.6.10", or 0 for a program. Plug-ins have endings
 * of their own. */
static size_t library_name_length(const char *name) {
    static const char *const endings[] = {".so", ".clap", ".vst3", ".node"};
    for (size_t index = 0; index < COUNT_OF(endings); index++) {
        size_t length = strlen(endings[index]);
        for (const char *found = name; (found = strstr(found, endings[index])); found++)
            if (!found[length] || found[length] == '.')
                return (size_t)(found - name) + length;
    }
    return 0;
}

/* Plug-ins are often instances of one template, alike in all but its arguments. These can run to
 * pages, so a hash stands for them. */
static void add_template_arguments(text *out, const char *signature) {
    uint64_t hash = 0;
    size_t angles = 0;
    size_t parentheses = 0;
    for (const char *next = signature; *next; next++) {
        if (!angles && strncmp(next, "operator", 8) == 0) {
            next += 7 + strspn(next + 8, "<>=-");
            continue;
        }
        parentheses += (size_t)(*next == '(') - (*next == ')' && parentheses);
        angles += (size_t)(*next == '<' && !parentheses) - (*next == '>' && !parentheses && angles);
        if (angles && *next != ' ')
            hash = hash_word(hash, (unsigned char)*next);
    }
    if (hash)
        text_printf(out, "<%08x>", (unsigned)(hash >> 32));
}

/* Only its address tells a nameless function from its neighbours. A program that is not installed
 * is rebuilt all the time, and there that would make a baseline useless. */
static void add_function(text *out, const frame *each, bool ends_run) {
    const char *file = path_last_part(each->object);
    size_t library = library_name_length(file);
    bool installed =
        strncmp(each->object, "/usr/", 5) == 0 || strncmp(each->object, "/opt/", 5) == 0;
    text_add(out, " < ");
    if (*each->plain)
        text_plain(out, each->plain);
    else if (library || installed)
        text_printf(out, "0x%" PRIx64, each->function_start ? each->function_start : each->address);
    else
        text_add(out, "??");
    add_template_arguments(out, each->signature);
    if (ends_run && (library || (installed && !*each->plain))) {
        char name[NAME_MAX + 1] = "";
        memcpy(name, file, strnlen(file, smaller(library ? library : NAME_MAX, NAME_MAX)));
        text_add(out, "@");
        text_plain(out, name);
    }
}

/* Whether no later frame of this run of frames in one file will be named. */
static bool ends_run(const frame *each, fields rest, size_t left) {
    for (; left; left--) {
        frame next = take_frame(&rest);
        if (strcmp(next.object, each->object) != 0)
            return true;
        if (!is_runtime_path(next.file))
            return false;
    }
    return true;
}

/* What is inside a runtime and its headers differs from machine to machine. Of a long run of frames
 * in one file, the innermost say where the call is, and the outermost how the file was entered. */
void baseline_describe(text *out, const baseline_site *where) {
    site_hashes hashes = {1, 1, 1};
    const char *object = NULL;
    size_t names = 0;
    size_t start = out->length;
    fields frames = where->frames;
    text_add(out, where->what);
    if (!fields_left(&frames) && *where->hot_path) {
        text_add(out, " < ");
        text_plain(out, where->hot_path);
    }
    for (size_t left = frames_within(frames, where->depth); left--;) {
        frame each = take_frame(&frames);
        names = object && strcmp(each.object, object) == 0 ? names : 0;
        object = each.object;
        if (is_runtime_path(object) && !names++) {
            text_add(out, " < ");
            text_plain(out, path_last_part(object));
        }
        if (is_runtime_path(object) || is_runtime_path(each.file))
            continue;
        bool is_last = ends_run(&each, frames, left);
        bool is_entry = is_last && (where->depth || library_name_length(path_last_part(object)));
        if (names++ < MOST_NAMES || is_entry) {
            add_function(out, &each, is_last);
            hash_frame(&hashes, &each);
        }
    }
    /* After a blank, a # would begin a comment. */
    for (size_t index = start + 1; index < out->length; index++)
        if (out->bytes[index] == '#' && out->bytes[index - 1] == ' ')
            out->bytes[index - 1] = '_';
    add_hashes(out, hashes);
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
