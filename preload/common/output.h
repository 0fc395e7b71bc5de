/* Where text goes: the LOG file, or what was standard error when the process began. */
#pragma once

#include "common/text.h"

/* With `keep`, standard error is duplicated, so that it stays within reach if the program closes
 * it. */
void output_start(bool keep);
void output_after_fork(void);
bool output_is_coloured(void);
/* In one write, so that texts from several processes do not mix. */
void output_write(const text *content);
/* One line that starts with "alloc-shim: ". */
void output_line(const char *format, ...) __attribute__((format(printf, 1, 2)));
