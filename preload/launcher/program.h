/* Finding the program, and refusing one that the loader would run without the shim. */
#pragma once

#include <stddef.h>

typedef struct program {
    const char *path;
    const char *executable; /* `path`, or the interpreter of a script */
    const char *loader;
} program;

/* Exits with 127 if there is no such program, 126 if it cannot be run, and 125 to refuse it. */
program program_find(const char *name);
/* The same for a file that is only to be read, which may be a library. */
program program_find_to_read(const char *name);
/* One of the project's own files, beside the launcher or in this part of the libraries' folder.
 * Exits with 125 if it is missing. */
char *program_find_own(const char *name, const char *subfolder);
/* What an ELF file's first segment of this type holds, and a zero byte; or null. */
const void *program_segment(const char *path, unsigned type, size_t *size);
