#include "inspector/pattern.h"

#include "common/arena.h"
#include "common/match.h"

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

function_pattern pattern_parse(const char *item) {
    char *glob = arena_string(item);
    char *at = strrchr(glob, '@');
    if (at)
        *at = '\0';
    return (function_pattern){trim(glob), at ? trim(at + 1) : NULL, clue_in(trim(glob))};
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
    char *copies[] = {strdup(glob), strdup(name)};
    for (size_t index = 0; index < 2 && copies[index]; index++) {
        char *kept = copies[index];
        for (const char *next = kept; (*kept = *next); next++)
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
