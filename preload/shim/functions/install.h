/* Puts the inspector's plan for one file into effect. Call these exclusively. */
#pragma once

#include "common/base/fields.h"
#include "shim/process/symbols/loaded_files.h"

/* One mapping near the file's code, with its points and their stubs. */
typedef struct installation {
    char *memory;
    size_t size;
} installation;

installation install_plan(loaded_file *file, fields plan);
/* Once the file has been unloaded. */
void install_remove(installation installed);
/* Fails the run, or only warns if no option has named a function. `may_end` it at once. */
void install_failed(bool may_end, const char *message);
