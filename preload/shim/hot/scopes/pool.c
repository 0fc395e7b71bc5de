/* Where scopes come from, and what becomes of those that were left without a return. */
#include "shim/hot/scopes/scopes.h"

#include "common/base/arena.h"
#include "common/base/free_list.h"
#include "machine/machine.h"
#include "shim/hot/scopes/traces.h"
#include "shim/hot/state.h"
#include "shim/process/mappings.h"
#include "shim/report/problem.h"
#include "support/block_table.h"
#include "support/numbers.h"

enum { BATCH = 8 };

static free_list batches; /* from threads that have ended */

bool scope_is_intact(const scope *candidate) {
    const uintptr_t *slot = candidate->slot;
    if (RETURN_ADDRESS_IS_IN_A_REGISTER)
        return address_is_readable((uintptr_t)slot) && scope_has_traces(candidate);
    /* The second case is a signal that came just before the trampoline's call. */
    return address_is_readable((uintptr_t)slot) &&
           (*slot == (uintptr_t)trampoline_return || *slot == candidate->return_address);
}

/* Of the scopes with one slot, only the newest can be live. */
static bool claim_slot(block_table *slots, const scope *each) {
    if (alloc_table_find(slots, each->slot))
        return false;
    if (each->outer)
        alloc_table_put(slots, each->slot, 0, 0);
    return true;
}

static size_t sweep(bool everything) {
    size_t kept = 0;
    block_table slots = {0};
    for (scope **link = &hot_thread.scopes; *link;) {
        scope *each = *link;
        if (!everything && scope_is_intact(each) && claim_slot(&slots, each)) {
            link = &each->outer;
            kept++;
        } else {
            *link = each->outer;
            scope_retire(each);
        }
    }
    alloc_table_destroy(&slots);
    thread_set_watched(kept);
    return kept;
}

void scopes_sweep(void) {
    if (!sweep(false))
        hot_thread.scope_misses = 0;
}

/* Sweeping makes system calls, so it waits for a long list that is not simply one of nested
 * calls. */
void scopes_refill(UNUSED void *unused) {
    enum { FEW = 64 };
    thread_enrol();
    size_t count = 0;
    bool nested = true;
    for (const scope *each = hot_thread.scopes; each; each = each->outer, count++)
        nested &= !each->outer || each->outer->slot > each->slot;
    if (count >= FEW && !nested)
        count = sweep(false);
    if (!hot_thread.spare_scopes)
        hot_thread.spare_scopes = FREE_LIST_TAKE(&batches, scope, next_batch);
    if (hot_thread.spare_scopes)
        return;
    count = larger(BATCH, count);
    scope *fresh = arena_allocate(count * sizeof *fresh);
    while (count--) {
        fresh[count].bridge = trampoline_bridge;
        scope_make_spare(&fresh[count]);
    }
}

void scopes_pass_on(void) {
    sweep(true);
    scope *batch = hot_thread.spare_scopes;
    hot_thread.spare_scopes = NULL;
    if (batch)
        FREE_LIST_GIVE(&batches, batch, next_batch);
}

void scope_report_lost(void *lost) {
    const hot_path *path = ((const scope *)lost)->entry.path;

    problem_report(false,
                   "cannot check all of %s: it was suspended, and resumed on another thread or on "
                   "a copied stack",
                   path ? plain(path->name) : "an inlined copy");
}
