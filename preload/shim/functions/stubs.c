#include "shim/functions/stubs.h"

#include "common/base/arena.h"
#include "shim/stack/unwind.h"

#include <stdatomic.h>

/* The stubs of one file. */
typedef struct stub_range {
    struct stub_range *next;
    _Atomic uintptr_t start, end; /* the second is 0 if the record is free */
    const stub_origin *origins;
    size_t count;
    uintptr_t bias;
} stub_range;

static stub_range *_Atomic ranges;

static registers resolve(registers at) {
    uintptr_t address = at.address - 1;
    const stub_range *range = ranges;
    while (range && (address >= range->end || address < range->start))
        range = range->next;
    if (!range)
        return at;
    const stub_origin *found = range->origins;
    while (found + 1 < range->origins + range->count &&
           found[1].code - STUB_HEADER_BYTES <= address)
        found++;
    if (address < found->code)
        at.stack += patch_pushed_in_header(address - (found->code - STUB_HEADER_BYTES));
    at.address =
        range->bias + patch_origin(&found->plan, address - smaller(address, found->code)) + 1;
    return at;
}

void stubs_add(const stub_origin *origins, size_t count, uintptr_t bias) {
    unwind_through_stubs(resolve);
    stub_range *range = ranges;
    while (range && range->end)
        range = range->next;
    if (!range) {
        range = arena_allocate(sizeof *range);
        range->next = ranges;
        ranges = range;
    }
    range->origins = origins;
    range->count = count;
    range->bias = bias;
    range->start = origins[0].code - STUB_HEADER_BYTES;
    range->end = origins[count - 1].code + origins[count - 1].plan.code_length;
}

void stubs_remove(const char *memory, size_t size) {
    for (stub_range *each = ranges; each; each = each->next)
        if (each->start - (uintptr_t)memory < size)
            each->end = 0;
}
