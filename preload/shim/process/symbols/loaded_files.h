/* The files that this process has loaded, and those that it has unloaded. */
#pragma once

#include "common/run/ledger.h"
#include "shim/process/symbols/objects.h"

typedef struct loaded_file {
    struct loaded_file *next;
    object _Atomic map; /* null once it is unloaded */
    uintptr_t start, end, bias;
    const ElfW(Phdr) * segments; /* to be read only while it is loaded */
    size_t segment_count;
    const char *name;         /* the loader's, which is empty for the executable */
    const char *_Atomic path; /* see loaded_file_path */
    _Atomic ledger_offset record;
    bool announced, is_present; /* for loaded_files_follow */
} loaded_file;

#define EACH_SEGMENT(each, file)                                                                   \
    for (const ElfW(Phdr) * (each) = (file)->segments;                                             \
         (each) < (file)->segments + (file)->segment_count; (each)++)

/* Rises whenever code is unloaded, so that an address may come to mean something else. */
extern atomic_uint unload_count __attribute__((visibility("hidden")));

/* Newest first, linked by `next`, unloaded ones included. */
loaded_file *loaded_files(void);
/* Null if there is no file. Takes no lock. */
loaded_file *loaded_file_at(uintptr_t address);
/* Absolute, unless there is no file. */
const char *loaded_file_path(loaded_file *file);
/* Its record in the ledger, which all processes that load the same file share. */
const file_record *loaded_file_record(loaded_file *file);
/* From now on each file gets its record as it is loaded, while its path still leads to it. */
void loaded_files_record_early(void);
/* The protection that the loader gives this address, or 0 if the file has nothing there. */
int loaded_file_protection(const loaded_file *file, uintptr_t address);

/* Catches up with the loader's list, and tells of each change in the list's order. Call it at
 * start-up, or with the loader's lock held. */
void loaded_files_follow(void (*loaded)(loaded_file *file), void (*unloaded)(loaded_file *file));
/* Whether the loader tells of later files. It cannot while a debugger listens in the same place. */
extern bool loader_is_followed __attribute__((visibility("hidden")));
/* Whether any file was loaded without a word, because the loader is not followed. */
bool loaded_files_were_missed(void);
/* Has the page faults of the shim's own file happen now. */
void shim_make_ready(void);
