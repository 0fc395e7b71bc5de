/* What each audio standard tells this feature. NAME.c defines `const standard NAME_standard`, and
 * callbacks.c lists it.
 *
 * A standard follows the host or client from an exported function to the callback, and puts a
 * stand-in wherever a pointer leads there. Handles, user data and the addresses of descriptors stay
 * as they are, because the other side may compare them, cast them or free them. */
#pragma once

#include "shim/callbacks/instances.h"
#include "shim/callbacks/rewrite.h"
#include "shim/callbacks/watch.h"

enum { MOST_MARKING_SYMBOLS = 4, MOST_INTERCEPTIONS = 8 };

typedef struct interception {
    const char *name;
    call_handler *handler;
} interception;

typedef struct standard {
    /* Each file of this standard defines one of these. If there are none, one of the functions. */
    const char *marks[MOST_MARKING_SYMBOLS];
    interception functions[MOST_INTERCEPTIONS];
    bool is_never_in_program;
    /* For what `functions` cannot express; may be null. The file is relocated, and its constructors
     * may not have run. For a file that the program starts with, it is called again before main. */
    void (*adopt)(loaded_file *file);
} standard;
