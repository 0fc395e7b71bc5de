/* Changes which function a name leads to, in a running process. Nothing is exported for this, so it
 * costs nothing unless it is asked for. Call these at start-up or from a feature's file hooks. */
#pragma once

#include "shim/process/symbols/loaded_files.h"

typedef struct diversion {
    const char *name;
    void *replacement; /* in the shim */
    void **original;   /* if not null: gets the function, before anyone can reach the replacement */
} diversion;

/* Leads the owner's functions to their replacements: for dlsym, for whatever is bound later, and in
 * every file but the shim that is bound already. Calls inside the owner that use no symbol stay as
 * they are. One that asks for its `original` also covers the C library's other names for it, such
 * as __pthread_mutex_lock. Names that the owner lacks are skipped. */
void bindings_divert(object owner, const diversion *diversions, size_t count);
/* The same for the earlier version of each name, where that has other code. */
void bindings_divert_old(object owner, const diversion *diversions, size_t count);
/* Like the first, but only for what is bound later. */
void bindings_divert_later(object owner, const diversion *diversions, size_t count);

/* For pointers that no relocation describes: changes each word of the file's writable data that
 * holds the `*original` of one of these. */
void bindings_replace_words(const loaded_file *file, const diversion *diversions, size_t count);

/* Whether any of these has met memory that could not be made writable. Callers need not ask:
 * report/feature.c does. */
bool bindings_have_failed(void);

/* The loader will not find this symbol in the shim again. */
void bindings_withdraw(const char *name);

/* Returns what a reference to `name` is to hold, given what it holds now. */
typedef void *binding_chooser(void *context, const char *name, void *bound);
/* Shows `choose` each of a file's references to a symbol. */
void bindings_revise(const loaded_file *file, binding_chooser *choose, void *context);

/* Another preloaded library's mmap or pthread_mutex_lock may allocate, and the heap cannot be
 * entered from its own calls. So the shim's calls go straight to the C library. */
void bindings_bind_shim_to_libc(void);
