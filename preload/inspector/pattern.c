#include "inspector/pattern.h"

#include "common/base/arena.h"
#include "common/base/match.h"

#include <stdlib.h>
#include <string.h>

static const char letters[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_";

/* Words that a demangled name can hold although its symbol does not. */
static const char spelt_out[] = "std allocator basic_string basic_istream basic_ostream "
                                "basic_iostream char_traits operator new delete "
                                "anonymous namespace lambda unnamed type closure shim vtable const "
                                "unsigned bool long short double float int void "
                                "TLS wrapper init function for transaction clone co_await";

static const char *clue_in(const char *glob) {
    const char *best = "";
    for (const char *next = glob; *next && !strchr("<([{\\ ", *next);) {
        size_t length = strspn(next, letters);
        const char *word = arena_copy(next, length);
        if (length > strlen(best) && !strstr(spelt_out, word))
            best = word;
        next += length ? length : 1;
    }
    return best;
}

/* The last name that is spelt out, after its length, before the first wildcard or parameter. */
static const char *stem_of_mangled_glob(const char *glob) {
    const char *stem = NULL;
    for (const char *next = glob; *next && !strchr("*?[EI", *next);) {
        char *name = NULL;
        size_t length = *next >= '1' && *next <= '9' ? strtoul(next, &name, 10) : 0;
        if (length > (name ? strspn(name, letters) : 0))
            break;
        if (length) {
            char *any_scope = arena_allocate(length + sizeof "*");
            *any_scope = '*';
            stem = any_scope;
            memcpy(any_scope + 1, name, length);
        }
        next = length ? name + length : next + 1;
    }
    return stem;
}

/* Parentheses also occur in "operator()" and "(anonymous namespace)". */
static const char *stem_of_signature(const char *glob) {
    const char *open = strchr(glob, '(');
    while (open && (strncmp(open, "(anonymous", 10) == 0 ||
                    (open - glob >= 8 && strncmp(open - 8, "operator", 8) == 0)))
        open = strchr(open + 1, '(');
    return open ? arena_copy(glob, (size_t)(open - glob)) : NULL;
}

function_pattern pattern_of_glob(const char *glob) {
    function_pattern pattern = {.glob = glob};
    if (strncmp(glob, "_Z", 2) != 0 && strncmp(glob, "_R", 2) != 0) {
        pattern.stem = stem_of_signature(glob);
        pattern.signature = glob;
    } else if (strpbrk(glob, "*?[")) {
        pattern.stem = stem_of_mangled_glob(glob);
    } else {
        function_names names = names_of(glob);
        pattern.stem = arena_string(names.plain);
        pattern.signature = arena_string(names.signature);
        names_free(&names);
    }
    pattern.clue = clue_in(pattern.stem ? pattern.stem : glob);
    return pattern;
}

function_pattern pattern_parse(const char *item) {
    char *glob = arena_string(item);
    char *at = strrchr(glob, '@');
    if (at)
        *at = '\0';
    function_pattern pattern = pattern_of_glob(trim(glob));
    pattern.library = at ? trim(at + 1) : NULL;
    char *end = NULL;
    pattern.address = strtoull(pattern.glob, &end, 16);
    pattern.is_address = glob_matches("0[xX]?*", pattern.glob) && !*end;
    return pattern;
}

bool pattern_takes_all(const function_pattern *pattern) {
    return pattern->glob && *pattern->glob && !pattern->glob[strspn(pattern->glob, "*")];
}

/* libz also means libz.so.1. */
bool pattern_covers_file(const function_pattern *pattern, const char *path) {
    if (!pattern->library || glob_matches_path(pattern->library, path))
        return true;
    char *versioned = arena_allocate(strlen(pattern->library) + sizeof ".*");
    memcpy(mempcpy(versioned, pattern->library, strlen(pattern->library)), ".*", sizeof ".*");
    return glob_matches_path(versioned, path);
}

static bool matches_without_blanks(const char *glob, const char *name) {
    static const char anonymous[] = "(anonymous namespace)::";
    char *copies[] = {strdup(glob), strdup(name)};
    for (size_t index = 0; index < 2 && copies[index]; index++) {
        char *kept = copies[index];
        for (const char *next = kept; (*kept = *next); next++)
            if (strncmp(next, anonymous, strlen(anonymous)) == 0)
                next += strlen(anonymous) - 1;
            else
                kept += *next != ' ';
    }
    bool matches = copies[0] && copies[1] && glob_matches(copies[0], copies[1]);
    free(copies[0]);
    free(copies[1]);
    return matches;
}

/* Parameters and template arguments count only if the pattern speaks of them. Else *Mixer* would
 * take in every function that is passed one. */
bool pattern_matches(const function_pattern *pattern, const function_names *names) {
    const char *glob = pattern->glob;
    if (glob_matches(glob, names->plain) || (*glob == '_' && glob_matches(glob, names->symbol)))
        return true;
    return strpbrk(glob, "<([") &&
           (matches_without_blanks(glob, names->full) ||
            matches_without_blanks(glob, names->shown) ||
            (strchr(glob, '(') && matches_without_blanks(glob, names->signature)));
}

bool pattern_matches_stem(const function_pattern *pattern, const function_names *names) {
    return pattern->stem && (matches_without_blanks(pattern->stem, names->plain) ||
                             matches_without_blanks(pattern->stem, names->full));
}

pattern_verdict pattern_on_signature(const function_pattern *pattern, const char *signature) {
    if (pattern->signature && matches_without_blanks(pattern->signature, signature))
        return PATTERN_MATCHES;
    /* The debug information spells template arguments in its own way. */
    return pattern->signature && !strchr(signature, '<') ? PATTERN_DIFFERS : PATTERN_CANNOT_TELL;
}
