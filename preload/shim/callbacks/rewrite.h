/* Changes the pointers that lead to the program's functions. Failures are reported here. */
#pragma once

#include "shim/process/symbols/bindings.h"

/* Stores a word, also in a constant. */
void rewrite_word(const void *place, uintptr_t word);
/* As bindings_divert, but the file's own references keep leading to its own functions: a plug-in
 * may give such an address to dladdr to find its resources. */
void rewrite_exports(const loaded_file *file, const diversion *diversions, size_t count);
/* Only the second half of that. */
void rewrite_own_references(const loaded_file *file, const diversion *diversions, size_t count);
/* Has each later lookup of a symbol, even of a variable, call `resolver` for its address. */
void rewrite_as_resolved(const loaded_file *file, const char *name, const void *resolver);

/* Null if the file has no such function. A host may well have a variable of that name. */
void *file_function(const loaded_file *file, const char *name);
/* Until it is, the loader would write over a pointer in the file's data. */
bool file_is_relocated(const loaded_file *file);
bool address_is_code(uintptr_t address);
