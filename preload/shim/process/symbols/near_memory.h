/* Memory for stubs: a jump in a file's code can reach it, and its own code can reach all of the
 * file. */
#pragma once

#include "shim/process/symbols/loaded_files.h"

/* Readable and writable pages, or null. */
char *near_memory_map(const loaded_file *file, size_t size);

/* Between two addresses in the file. The code stays executable, because this may be running on it.
 */
bool loaded_code_set_writable(const loaded_file *file, uintptr_t lowest, uintptr_t highest,
                              bool writable);
