#pragma once

/* Writes one line to standard error without allocating. */
__attribute__((visibility("hidden"), format(printf, 1, 2))) void alloc_complain(const char *format,
                                                                                ...);
