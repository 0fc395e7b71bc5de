/* The answer to INSPECT_PLAN (common/run/inspection.h): what to watch in one file, and how. */
#pragma once

#include "common/base/fields.h"
#include "machine/machine.h"

typedef enum plan_item {
    PLAN_PATH = 1,   /* name, inlined copies, pattern count, pattern...; numbered from 0 */
    PLAN_POINT,      /* a planned_point, its code, then its planned_ranges */
    PLAN_REFUSAL,    /* name, reason */
    PLAN_UNREADABLE, /* reason */
    PLAN_REMARK,     /* path, a limit of its check */
    PLAN_FOLDED,     /* path, a remark that its findings need too */
    PLAN_GAP         /* pattern, a limit for all its paths, whatever file they are in */
} plan_item;

typedef enum point_role {
    POINT_ENTRY,        /* a function that is watched, holds inlined copies, or both */
    POINT_INLINED_TAIL, /* a tail call that leaves an inlined copy */
    POINT_MOVED         /* instructions that only make room for another point's jump */
} point_role;

enum { NO_PATH = -1 };

typedef struct planned_point {
    point_role role;
    int32_t path;
    uint64_t start, end; /* of the function */
    uint64_t tail_call;  /* where it leaves by a jump: `start` if in several places, 0 if in none */
    uint64_t address;    /* where the jump to the stub goes */
    machine_patch patch;
    uint16_t code_length; /* of the code that stands in for the displaced instructions */
    uint32_t range_count;
    bool reads_caller; /* it uses its return address or the scope's register, which must stay */
    bool jumps_out;    /* it goes on outside `start` and `end`, by a jump */
    bool traps;        /* the patch is an instruction that raises SIGTRAP */
} planned_point;

/* Code of an inlined copy. A copy that calls nothing has one empty range. */
typedef struct planned_range {
    uint64_t start, end;
    int32_t path;
} planned_range;

typedef struct plan_entry {
    plan_item item;
    const char *name, *reason;
    uint32_t inlined_copies;
    uint32_t number; /* of the path or pattern that a remark is about */
    planned_point point;
    fields rest; /* a path's patterns, or a point's code and ranges */
} plan_entry;

plan_entry take_plan_entry(fields *plan);

/* Carrying out a plan in memory. `bias` is where the file is loaded. */

/* Writes STUB_HEADER_BYTES that lead to the trampoline with `point`, and fits the planned code,
 * which follows them, to its place. */
void patch_write_stub(char *stub, const void *point, const planned_point *plan, uintptr_t bias);
/* The address in the file that this offset into a point's planned code stands for. */
uint64_t patch_origin(const planned_point *plan, size_t offset);
/* How much a stub has put on the stack, as it is about to run this offset into its header. */
size_t patch_pushed_in_header(size_t offset);
/* Whether the code in memory is what the plan was made for. */
bool patch_fits(const planned_point *plan, uintptr_t bias);
/* In the plan's order. The code and the stub are both writable. */
void patch_apply(const planned_point *plan, uintptr_t bias, const char *stub);
/* For a handler of SIGTRAP. If `stub_at` knows the trap's address, the thread will go on there. */
bool patch_follow_trap(ucontext_t *context, const char *(*stub_at)(uintptr_t address));
