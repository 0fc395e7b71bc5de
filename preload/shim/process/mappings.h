/* The kernel's view of this process's memory. */
#pragma once

#include "common/base/text.h"

typedef struct mapping {
    uintptr_t start, end;
    int protection;
    bool shared;
    const char *name;
} mapping;

bool mappings_read(text *maps);
/* Parses the line at `*cursor`, which starts at the bytes of `maps`, and moves it on. */
bool mappings_next(char **cursor, mapping *out);
/* `maps` holds the name afterwards, and is the caller's to free. */
bool mapping_at(uintptr_t address, text *maps, mapping *out);
/* One system call, which leaves errno and the vector registers alone. */
bool address_is_readable(uintptr_t address);

/* For at most a page. */
static inline bool range_is_readable(uintptr_t start, size_t size) {
    return address_is_readable(start) && address_is_readable(start + size - 1);
}
