/* The shim exports names that a program may have no other definition of, such as operator new in a
 * C host. Without the shim, a library that is loaded later and defines one would get its own. */
#pragma once

#include "shim/process/symbols/loaded_files.h"

void own_names_file_loaded(loaded_file *file);
void own_names_files_changed(void);
