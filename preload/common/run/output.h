/* Where text goes: the LOG file, or what was standard error when the process began. */
#pragma once

#include "common/base/files.h"

/* With `keep`, standard error is duplicated, so that it stays within reach if the program closes
 * it. */
void output_start(bool keep);
void output_after_fork(void);
/* What standard error was, and a file that is still open on it, or -1. */
file_identity output_identity(void);
int output_standard_error(void);
bool output_is_coloured(void);
/* In one write, so that texts from several processes do not mix. */
void output_write(const text *content);
/* One line that starts with "alloc-shim: ". */
void output_line(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* For the service, where `file` is the standard error of another process. */
bool output_has_log(void);
bool output_is_coloured_on(int file);
void output_write_for(pid_t process, int file, const text *content);
