/* Memory for the shim's own lasting records. Lock-free, zeroed, aligned to 16, never released. */
#pragma once

#include "common/base/text.h"

/* Ends the process with status 125 if the kernel has no memory left. */
void *arena_allocate(size_t size) __attribute__((returns_nonnull));
char *arena_copy(const char *string, size_t length) __attribute__((returns_nonnull));
char *arena_string(const char *string) __attribute__((returns_nonnull));
/* Frees the text, and returns a lasting copy of it. */
char *arena_keep(text *finished) __attribute__((returns_nonnull));
/* Spares the next allocations their page faults. */
void arena_make_ready(void);
/* Shows all that has been allocated, except pieces of over 32 KiB. */
void arena_each_part(void (*visit)(void *context, const void *start, size_t size), void *context);
/* The string as text_plain would put it, in a lasting copy if that differs. */
const char *plain(const char *string);
