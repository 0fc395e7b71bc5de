#include "common/base/match.h"

#include "support/numbers.h"

#include <string.h>

/* Returns what follows the pattern's first element if that matches `byte`, and else null. */
static const char *match_one(const char *pattern, char byte) {
    if (*pattern == '\\' && pattern[1])
        return pattern[1] == byte ? pattern + 2 : NULL;
    bool negated = *pattern == '[' && (pattern[1] == '!' || pattern[1] == '^');
    const char *member = pattern + 1 + negated;
    const char *close = *pattern == '[' ? strchr(member, ']') : NULL;
    if (!close || close == member)
        return *pattern == '?' || *pattern == byte ? pattern + 1 : NULL;
    bool found = false;
    while (member < close) {
        bool range = member + 2 < close && member[1] == '-';
        found |= byte >= member[0] && byte <= member[range ? 2 : 0];
        member += range ? 3 : 1;
    }
    return found != negated ? close + 1 : NULL;
}

static bool matches(const char *pattern, const char *name) {
    const char *after_star = NULL;
    const char *star_end = NULL;
    while (*name) {
        if (*pattern == '*') {
            after_star = ++pattern;
            star_end = name;
        } else if ((pattern = match_one(pattern, *name))) {
            name++;
        } else if (after_star) {
            pattern = after_star;
            name = ++star_end;
        } else {
            return false;
        }
    }
    return !pattern[strspn(pattern, "*")];
}

bool glob_matches(const char *pattern, const char *name) {
    return matches(pattern, name) || strcmp(pattern, name) == 0;
}

bool any_glob_matches(const char *const *patterns, const char *name) {
    while (*patterns && !glob_matches(*patterns, name))
        patterns++;
    return *patterns != NULL;
}

bool glob_matches_path(const char *pattern, const char *path) {
    if (strncmp(pattern, "./", 2) == 0)
        pattern += 2;
    while (*path && !glob_matches(pattern, path)) {
        const char *slash = strchr(path, '/');
        path = slash ? slash + 1 : "";
    }
    return *path;
}

char lower_case(char byte) {
    return (char)(byte >= 'A' && byte <= 'Z' ? byte - 'A' + 'a' : byte);
}

bool equal_ignoring_case(const char *a, const char *b) {
    while (*a && lower_case(*a) == lower_case(*b))
        a++, b++;
    return *a == *b;
}

char *trim(char *string) {
    static const char *const blanks[] = {" ",  "\t", "\r",       "\n",
                                         "\f", "\v", "\xC2\xA0", "\xEF\xBB\xBF"};
    size_t length = strlen(string);
    for (size_t before = 0; before != length;) {
        before = length;
        for (size_t index = 0; index < COUNT_OF(blanks); index++) {
            size_t size = strlen(blanks[index]);
            if (length >= size && memcmp(string + length - size, blanks[index], size) == 0)
                length -= size;
            if (length >= size && memcmp(string, blanks[index], size) == 0)
                string += size, length -= size;
        }
    }
    string[length] = '\0';
    return string;
}

size_t edit_distance(const char *a, const char *b) {
    enum { LONGEST = 127 };
    size_t rows[3][LONGEST + 1];
    size_t height = strnlen(a, LONGEST);
    size_t width = strnlen(b, LONGEST);
    for (size_t column = 0; column <= width; column++)
        rows[0][column] = column;
    for (size_t line = 1; line <= height; line++) {
        size_t *row = rows[line % 3];
        const size_t *above = rows[(line - 1) % 3];
        const size_t *two_above = rows[(line + 1) % 3];
        row[0] = line;
        for (size_t column = 1; column <= width; column++) {
            size_t replaced =
                above[column - 1] + (lower_case(a[line - 1]) != lower_case(b[column - 1]));
            row[column] = smaller(replaced, smaller(above[column], row[column - 1]) + 1);
            if (line > 1 && column > 1 && lower_case(a[line - 1]) == lower_case(b[column - 2]) &&
                lower_case(a[line - 2]) == lower_case(b[column - 1]))
                row[column] = smaller(row[column], two_above[column - 2] + 1);
        }
    }
    return rows[height % 3][width];
}

uint64_t hash_string(uint64_t hash, const char *string) {
    for (; *string; string++)
        hash = hash_word(hash, (unsigned char)*string);
    return hash_word(hash, 0x100);
}
