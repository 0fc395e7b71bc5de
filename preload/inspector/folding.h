/* Functions that GCC has folded into another with the same body.
 *
 * The one that is folded away keeps a symbol: an alias, a jump or a copy of its twin. Direct calls
 * of it go to the twin, and its inlined copies bear the twin's name. The only trace is that its
 * debug information describes no code. */
#pragma once

#include "inspector/definitions.h"
#include "machine/planner.h"

typedef struct folded_function {
    const function_symbol *symbol;
    definition *twin; /* null if it cannot be told */
} folded_function;

typedef ARRAY(folded_function) folded_list;

void folding_find(const definitions *known, detour_planner *detours, folded_list *folded);
