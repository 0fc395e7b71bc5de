/* Questions about executable files, and their answers, as fields (fields.h).
 *
 * Reading DWARF allocates and needs large libraries, so the shim leaves it to another process.
 * The launcher links the inspector and calls it directly. Addresses are those in the file. */
#pragma once

#include "common/base/fields.h"

typedef enum inspection {
    /* (object, address)...  ->  frames, as take_frame reads them. An address of 0 parts two stacks
     */
    INSPECT_FRAMES,
    /* object, address of the loader's hook or 0, how many patterns are for hot paths, pattern... ->
       (plan_item, its fields)... */
    INSPECT_PLAN,
    /* pattern, object...  ->  advice for a pattern that matched nothing */
    INSPECT_SUGGEST,
    /* object -> why it cannot be read or "", how many are doubtful, address...; see
       syscall_sites_find */
    INSPECT_SYSCALLS
} inspection;

/* See inspector/wrappers.h. */
typedef enum passing { PASSES_NOTHING, PASSES_FOR_FEW, PASSES_FOR_SEVERAL } passing;

typedef struct frame {
    const char *object;
    uint64_t address;
    const char *function;  /* as reports show it; empty if unknown */
    const char *plain;     /* without template arguments */
    const char *signature; /* with parameters */
    const char *symbol;    /* mangled */
    const char *file;
    uint64_t line;
    bool inlined;               /* into the next frame */
    uint64_t offset, code_size; /* of the symbol that holds the address */
    /* Of the function that holds it, with or without a symbol; 0 if unwind tables lack it too.
     * HOT_FUNCTIONS takes the first, as in 0x1200@amp.so. */
    uint64_t function_start, function_size;
    passing passes_on; /* not worked out for frames beyond the culprit */
} frame;

enum { FRAME_STRINGS = 6, FRAME_NUMBERS = 8 }; /* as a frame is put, in this order */

static inline void put_frame(text *out, const frame *in) {
    const char *strings[] = {in->object,    in->function, in->plain,
                             in->signature, in->symbol,   in->file};
    uint64_t numbers[] = {in->address,   in->line,           in->inlined,       in->offset,
                          in->code_size, in->function_start, in->function_size, in->passes_on};
    for (size_t index = 0; index < sizeof strings / sizeof *strings; index++)
        put_string(out, strings[index]);
    text_append(out, numbers, sizeof numbers);
}

static inline frame take_frame(fields *in) {
    const char *strings[FRAME_STRINGS];
    uint64_t numbers[FRAME_NUMBERS];
    for (size_t index = 0; index < sizeof strings / sizeof *strings; index++)
        strings[index] = take_string(in);
    take_bytes(in, numbers, sizeof numbers);
    return (frame){strings[0], numbers[0], strings[1], strings[2],         strings[3],
                   strings[4], strings[5], numbers[1], numbers[2] != 0,    numbers[3],
                   numbers[4], numbers[5], numbers[6], (passing)numbers[7]};
}

/* A question names a file by its path, or by a key: a number, a colon and the path. The number
 * tells apart files that have had the same path, and the service may hold the file open under it.
 */
static inline const char *file_key_path(const char *key) {
    size_t digits = strspn(key, "0123456789");
    return digits && key[digits] == ':' ? key + digits + 1 : key;
}

/* Whether the file is one that the system's packages provide. */
static inline bool is_system_path(const char *path) {
    return strncmp(path, "/usr/lib", 8) == 0 || strncmp(path, "/lib", 4) == 0 ||
           strncmp(path, "/usr/include/", 13) == 0 || strncmp(path, "/rustc/", 7) == 0;
}

/* Whether an object or a source file is a language runtime's, wherever it is installed. */
bool is_runtime_path(const char *path);

/* `question` starts with an `inspection`. Returns false if the inspector cannot be run. */
bool inspect(const text *question, text *answer);
/* Inlined copies are watched only for the first `hot_count` patterns. */
bool inspect_plan(const char *file, uint64_t loader_hook, const char *const *patterns, size_t count,
                  size_t hot_count, text *plan);
/* `files` has a field for each. Adds advice for a pattern that matched nothing, if there is any. */
void inspect_suggest(const char *pattern, const text *files, text *advice);
