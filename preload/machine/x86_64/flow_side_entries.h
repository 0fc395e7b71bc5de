/* In assembly, one function may jump to just past the start of another. */
#pragma once

#include "elf/binary.h"

/* Appends each such place in the function's first bytes, for jumps from code that is near it. */
void side_entries_of(const binary *file, uint64_t function, address_list *addresses);
