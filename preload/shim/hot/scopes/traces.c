#include "shim/hot/scopes/traces.h"

#include "shim/process/mappings.h"
#include "shim/process/own/work.h"
#include "shim/stack/frame_rules.h"
#include "shim/stack/step.h"

enum { LARGEST_FRAME = 256 << 10 };

static uintptr_t top_of(const scope *call) {
    return (uintptr_t)(call->slot + 1);
}

static uintptr_t return_address_in(const scope *call) {
    return call->bare.end ? call->return_address : (uintptr_t)trampoline_return;
}

/* A word that is left over from an earlier call also counts. The trampoline holds the address of
 * the code instead until it has called that, which a signal's frame then shows. */
static bool is_saved_above(const scope *call, uintptr_t lowest) {
    for (const uintptr_t *word = call->slot; (uintptr_t)word >= lowest; word--) {
        if ((uintptr_t)(word + 1) % SMALLEST_PAGE == 0 && !address_is_readable((uintptr_t)word))
            return false;
        if (plain_return_address(*word) == return_address_in(call) ||
            (*word == (uintptr_t)call->code && !call->bare.end))
            return true;
    }
    return false;
}

static uintptr_t address_behind_trampoline(uintptr_t stack_pointer) {
    const scope *call = hot_thread.scopes;
    while (call && top_of(call) != stack_pointer)
        call = call->outer;
    return call ? call->return_address : 0;
}

/* A walk settles it if a frame ends where the call's did. A slot in the middle of a frame may be on
 * a coroutine's stack which that frame holds. */
bool scope_has_traces(const scope *candidate) {
    uintptr_t top = top_of(candidate);
    uintptr_t lowest = top - smaller(top, LARGEST_FRAME);
    for (registers at = own_thread_stacks.left_at;
         at.address && at.stack >= lowest && at.stack <= top;) {
        if (at.stack == top)
            return at.address == return_address_in(candidate);
        lowest = at.stack;
        frame_rule rule = frame_rule_for(at.address);
        if (rule.kind == FRAME_TRAMPOLINE) {
            at.address = address_behind_trampoline(at.stack);
            continue;
        }
        if (!frame_step_up(rule, &at, top))
            break;
    }
    return is_saved_above(candidate, lowest);
}
