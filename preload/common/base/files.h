/* Files and paths, without the heap. Failure leaves the cause in errno. */
#pragma once

#include "common/base/text.h"

#include <sys/types.h>

/* Fails with EFBIG past `limit` bytes. */
bool file_read(const char *path, text *content, size_t limit);
bool file_write_all(int file, const void *bytes, size_t length);
/* A regular file is replaced in one step, so that a reader never sees half of it. */
bool file_replace(const char *path, const text *content);
bool file_can_be_written(const char *path);
/* A copy with a number that programs are unlikely to use, or -1. */
int file_duplicate_high(int file, bool close_on_exec);

/* What an open file is, whatever its number. Zero if the number is not open. */
typedef struct file_identity {
    dev_t device;
    ino_t inode;
} file_identity;

file_identity file_identify(int file);
bool file_is(int file, file_identity identity);
bool path_is(const char *path, file_identity identity);

void path_make_absolute(text *out, const char *path);
/* Replaces each %p with the process id. */
void path_expand(text *out, const char *path);
void path_expand_for(text *out, const char *path, pid_t process);
const char *path_last_part(const char *path);
/* Unlike strerror, never allocates. */
const char *error_text(int code);
/* Shows `visit` each entry of a folder whose name is a number, as in /proc. */
bool folder_each_number(const char *path, void (*visit)(void *context, int number), void *context);
