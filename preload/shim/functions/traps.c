#include "shim/functions/traps.h"

#include "common/base/arena.h"
#include "machine/plan.h"
#include "shim/signals/actions.h"

#include <stdatomic.h>

typedef struct trap {
    struct trap *next;
    _Atomic uintptr_t address;
    const char *stub;
} trap;

static trap *_Atomic traps;

static const char *stub_at(uintptr_t address) {
    const trap *each = traps;
    while (each && each->address != address)
        each = each->next;
    return each ? each->stub : NULL;
}

static bool keep(const caught_signal *caught) {
    bool was_sent = caught->info->si_code <= 0;
    return !was_sent && patch_follow_trap(caught->context, stub_at);
}

void traps_add(uintptr_t address, const char *stub) {
    signal_keep(SIGTRAP, keep);
    trap *added = arena_allocate(sizeof *added);
    *added = (trap){traps, address, stub};
    traps = added;
}

void traps_remove(const char *memory, size_t size) {
    for (trap *each = traps; each; each = each->next)
        if ((uintptr_t)each->stub - (uintptr_t)memory < size)
            each->address = 0;
}
