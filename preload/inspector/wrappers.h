/* Functions that only pass a request on, such as xmalloc or a mutex's `enter`. Their callers say
 * more.
 *
 * Such a function is called from several places, and what it asks for comes from its caller: a
 * size, a block or a lock. It then returns what it was given, or does nothing more. */
#pragma once

#include "inspector/debug_info.h"

/* `address` lies in the call. */
bool function_passes_on(const binary *file, const function_symbol *function, uint64_t address);
bool inlined_copy_passes_on(const binary *file, Dwarf_Die *copy);
