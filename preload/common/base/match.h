/* Comparing names. Nothing here allocates or depends on the locale. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* `*` matches any text, `?` one byte and `[a-z]` or `[!a-z]` a set. A pattern also matches its own
 * spelling, so `operator[]` needs no escape. */
bool glob_matches(const char *pattern, const char *name);
/* The list ends with a null. */
bool any_glob_matches(const char *const *patterns, const char *name);
/* Matches the whole path, or what follows any of its slashes. */
bool glob_matches_path(const char *pattern, const char *path);

char lower_case(char byte);
bool equal_ignoring_case(const char *a, const char *b);
/* Cuts the blanks off both ends, in place. */
char *trim(char *string);
/* The edits that turn one into the other, ignoring case. A swap of neighbours is one.
 * Only the first 127 bytes count. */
size_t edit_distance(const char *a, const char *b);
uint64_t hash_string(uint64_t hash, const char *string);
