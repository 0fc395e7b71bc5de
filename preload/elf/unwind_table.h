/* The bounds of each piece of code that .eh_frame describes. Stripping leaves that table alone. */
#pragma once

#include "elf/binary.h"

typedef struct unwound_code {
    uint64_t start, size;
    bool starts_in_frame; /* its first instruction has more than a call behind it */
} unwound_code;

typedef ARRAY(unwound_code) unwound_pieces;

/* Appends them in the table's order. */
void unwind_table_read(const binary *file, unwound_pieces *pieces);
