/* Functions that only pass a request on, such as xmalloc or a mutex's `enter`. Their callers say
 * more.
 *
 * What such a function asks for comes from its caller: a
 * size, a block or a lock. It then returns what it was given, or does nothing more. */
#pragma once

#include "common/run/inspection.h"
#include "inspector/debug_info.h"

/* `address` lies in the call. */
passing function_passes_on(const binary *file, const function_symbol *function, uint64_t address);
passing inlined_copy_passes_on(const binary *file, Dwarf_Die *copy);
