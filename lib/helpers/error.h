#pragma once

#include <stddef.h>

/* Fills in the thread's error record, sets errno to `code` and returns null. */
__attribute__((visibility("hidden"))) void *alloc_record_failure(int code, const char *what,
                                                                 size_t count, size_t size);
