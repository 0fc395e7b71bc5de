/* Questions about executable files, and their answers, as fields (fields.h).
 *
 * Reading DWARF allocates and needs large libraries, so the shim leaves it to another process.
 * The launcher links the inspector and calls it directly. Addresses are those in the file. */
#pragma once

#include "common/fields.h"

typedef enum inspection {
    /* (object, address)...  ->  frames, as take_frame reads them */
    INSPECT_FRAMES,
    /* object, address of the loader's hook or 0, pattern...  ->  (plan_item, its fields)... */
    INSPECT_PLAN,
    /* pattern, object...  ->  advice for a pattern that matched nothing */
    INSPECT_SUGGEST
} inspection;

typedef enum plan_item {
    PLAN_PATH = 1,  /* name, inlined copies, pattern count, pattern...; numbered from 0 */
    PLAN_SITE,      /* a planned_site, its code, then its planned_ranges */
    PLAN_REFUSAL,   /* name, reason */
    PLAN_UNREADABLE /* reason */
} plan_item;

typedef enum site_role {
    SITE_ENTRY,        /* a function that is watched, holds inlined copies, or both */
    SITE_INLINED_TAIL, /* a tail call that leaves an inlined copy */
    SITE_LOADER,
    SITE_MOVED /* instructions that only make room for another site's jump */
} site_role;

enum { NO_PATH = -1, JUMP_BYTES = 5, HOP_BYTES = 2, MOST_FIXUPS = 32 };

typedef struct planned_site {
    site_role role;
    int32_t path;
    uint64_t start, end; /* of the function */
    uint64_t tail_call;  /* where it leaves by a jump: `start` if in several places, 0 if in none */
    uint64_t jump;       /* where `opcode` and a 32-bit distance to the stub go */
    uint64_t hop;        /* if not 0: where a short jump to `jump` goes */
    uint8_t opcode;
    uint8_t expected[JUMP_BYTES], expected_at_hop[HOP_BYTES];
    /* The code stands in for the displaced instructions. It is built to run at address 0, and
     * `fixups` locates each 32-bit distance that must follow when it goes elsewhere. */
    uint16_t code_length, fixup_count, fixups[MOST_FIXUPS];
    uint32_t range_count;
} planned_site;

/* Code of an inlined copy. A copy that calls nothing has one empty range. */
typedef struct planned_range {
    uint64_t start, end;
    int32_t path;
} planned_range;

typedef struct plan_entry {
    plan_item item;
    const char *name, *reason;
    uint32_t inlined_copies;
    planned_site site;
    fields rest; /* a path's patterns, or a site's code and ranges */
} plan_entry;

plan_entry take_plan_entry(fields *plan);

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
} frame;

static inline void put_frame(text *out, const frame *in) {
    const char *strings[] = {in->object,    in->function, in->plain,
                             in->signature, in->symbol,   in->file};
    uint64_t numbers[] = {in->address, in->line, in->inlined, in->offset, in->code_size};
    for (size_t index = 0; index < sizeof strings / sizeof *strings; index++)
        put_string(out, strings[index]);
    text_append(out, numbers, sizeof numbers);
}

static inline frame take_frame(fields *in) {
    const char *strings[6];
    uint64_t numbers[5];
    for (size_t index = 0; index < sizeof strings / sizeof *strings; index++)
        strings[index] = take_string(in);
    take_bytes(in, numbers, sizeof numbers);
    return (frame){strings[0], numbers[0], strings[1],      strings[2], strings[3], strings[4],
                   strings[5], numbers[1], numbers[2] != 0, numbers[3], numbers[4]};
}

/* Whether the file is one that the system's packages provide. */
static inline bool is_system_path(const char *path) {
    return strncmp(path, "/usr/lib", 8) == 0 || strncmp(path, "/lib", 4) == 0 ||
           strncmp(path, "/usr/include/", 13) == 0 || strncmp(path, "/rustc/", 7) == 0;
}

/* `question` starts with an `inspection`. Returns false if the inspector cannot be run. */
bool inspect(const text *question, text *answer);
bool inspect_plan(const char *file, uint64_t loader_hook, const char *const *patterns, size_t count,
                  text *plan);
/* `files` has a field for each. Adds advice for a pattern that matched nothing, if there is any. */
void inspect_suggest(const char *pattern, const text *files, text *advice);
