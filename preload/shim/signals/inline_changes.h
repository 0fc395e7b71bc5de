/* Code that changes signals without the C library is seen only by trapping it. */
#pragma once

#include "shim/process/symbols/loaded_files.h"

bool file_changes_signals(loaded_file *file);
