/* The callbacks' names, and which of them are asked for. All instances of a name share its hot
 * path, so a host may make any number of them. */
#pragma once

#include "common/base/hash_table.h"
#include "shim/hot/path.h"
#include "shim/process/symbols/loaded_files.h"

typedef struct callback {
    table_entry entry;
    hot_path *_Atomic path;
    hot_path *warm_up; /* counts what instances do while they warm up */
    hot_path *asides;  /* see asides.h */
    const char *name;
    bool is_wanted;
    atomic_size_t warming_instances;
    size_t check_count;
    uint32_t checks[];
} callback;

/* The record for KIND:NAME, or null if that is not to be watched. */
callback *callback_named(const char *kind, const char *name);
/* Lists it among the names that a pattern which matches nothing is answered with. */
void callback_passed_over(const char *kind, const char *name, const char *reason);
/* Warns of a plug-in that would otherwise be passed over in silence. */
void callback_kind_is_unwatched(const loaded_file *file, const char *kind);
/* Made on first use, so that plug-ins which a host only lists stay out of the reports. */
hot_path *callback_path(callback *named);
