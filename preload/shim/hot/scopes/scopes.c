/* Entering and leaving a watched function, beyond the trampoline's quickest case.
 *
 * This runs between the program's caller and callee, so it is compiled to use no vector register,
 * and calls only files that are too, or goes through own_work. */
#include "shim/hot/scopes/scopes.h"

#include "common/options/options.h"
#include "machine/machine.h"
#include "machine/trampoline_layout.h"
#include "shim/hot/check.h"
#include "shim/hot/cycles/cycles.h"
#include "shim/hot/notes.h"
#include "shim/hot/scopes/traces.h"
#include "shim/hot/state.h"
#include "shim/process/own/work.h"

#define LIES_AT(offset, type, member) _Static_assert(offsetof(type, member) == (offset), #offset)
LIES_AT(HOOK_ENTER, trampoline_hooks, enter);
LIES_AT(HOOK_LEAVE, trampoline_hooks, leave);
LIES_AT(HOOK_MARKS, trampoline_hooks, marks);
LIES_AT(HOOK_SCOPES, trampoline_hooks, scopes);
LIES_AT(MARKS_INSIDE, thread_state, divert.inside);
LIES_AT(MARKS_LABELLED, thread_state, divert.labelled);
LIES_AT(MARKS_LABELLED + 1, thread_state, divert.marks);
LIES_AT(MARKS_CYCLING, thread_state, divert.cycling);
LIES_AT(MARKS_FAULT_LINK, thread_state, fault_link);
LIES_AT(MARKS_FAULTS_SEEN, thread_state, faults_seen);
LIES_AT(MARKS_MAY_BE_HOT, thread_state, may_be_hot);
LIES_AT(MARKS_WATCHED + 1, thread_state, may_be_hot);
LIES_AT(SCOPE_BRIDGE, scope, bridge);
LIES_AT(MARKS_WATCHED, thread_state, divert.watched);
LIES_AT(THREAD_SCOPES, hot_state, scopes);
LIES_AT(THREAD_SPARE_SCOPES, hot_state, spare_scopes);
LIES_AT(POINT_CODE, watch_point, code);
LIES_AT(POINT_QUICK_PATH, watch_point, quick_path);
LIES_AT(THREAD_LANE, hot_state, lane);
LIES_AT(PATH_LANE_PLACE, hot_path, lane_place);
LIES_AT(0, lane_record, entries);
LIES_AT(SCOPE_RETURN_ADDRESS, scope, return_address);
LIES_AT(SCOPE_SAVED_REGISTER, scope, saved_register);
LIES_AT(SCOPE_SLOT, scope, slot);
LIES_AT(SCOPE_OUTER, scope, outer);
LIES_AT(SCOPE_POINT, scope, point);
LIES_AT(SCOPE_CODE, scope, code);
LIES_AT(SCOPE_NEXT_SPARE, scope, next_spare);
LIES_AT(SCOPE_NEEDS_CARE, scope, needs_care);
LIES_AT(SCOPE_PATH, scope, entry.path);
LIES_AT(SCOPE_NUMBER, scope, entry.number);
LIES_AT(SCOPE_NOTES, scope, entry.notes);
LIES_AT(SCOPE_NEEDS_CARE + 1, scope, is_wait);
LIES_AT(THREAD_WAIT_POINT, hot_state, wait.point);
LIES_AT(THREAD_WAIT_SLOT, hot_state, wait.slot);
LIES_AT(THREAD_WAIT_RETURN_ADDRESS, hot_state, wait.return_address);
LIES_AT(THREAD_WAIT_COUNT, hot_state, wait.count);
LIES_AT(THREAD_WAIT_WORDS, hot_state, wait.words);

/* A slot this close above the stack pointer is taken to be on the same stack, and so readable. */
enum { NEARBY_BYTES = 16 << 10 };

static void close_inlined(scope *call) {
    if (call->inlined.notes) {
        INSIDE_SHIM();
        notes_close(&call->inlined);
    }
}

static void close_entries(scope *call, bool ran_until_now) {
    if (entry_needs_closing(&call->entry))
        entry_close_slowly(&call->entry, ran_until_now);
    close_inlined(call);
}

/* A coroutine whose stack was copied away and back looks stale in between and may still return. So
 * a scope rests for a long while before it is used again. */
void scope_retire(scope *stale) {
    enum { RESTING = 1024 };
    static scope *_Atomic resting[RESTING];
    static atomic_size_t turn;
    INSIDE_SHIM();
    if (stale->is_wait)
        hot_thread.wait.point = NULL;
    for (scope *each = stale; each; each = each->tails)
        close_entries(each, false);
    for (scope *rested = atomic_exchange(&resting[turn++ % RESTING], stale); rested;)
        rested = scope_make_spare(rested);
}

static scope *take_spare(const watch_point *point) {
    if (!hot_thread.spare_scopes)
        own_work_quietly(scopes_refill, NULL);
    scope *taken = hot_thread.spare_scopes;
    hot_thread.spare_scopes = taken->next_spare;
    atomic_signal_fence(memory_order_seq_cst);
    taken->point = point;
    taken->entry = (hot_entry){0};
    return taken;
}

static hot_entry *entry_for(scope *call, const hot_path *path) {
    while (call && call->entry.path != path)
        call = call->tails;
    return call ? &call->entry : NULL;
}

/* Recursion, and a function calling its own clone, stay within the entry that is open. */
static void open_entry(scope *opened, scope *caller) {
    hot_path *path = opened->point->path;
    const hot_entry *open = path ? entry_for(caller, path) : NULL;
    if (open || opened->point->role == POINT_INLINED_TAIL) {
        opened->entry.path = path;
        opened->entry.number = open ? open->number : 0;
    } else if (path && !entry_open_quickly(&opened->entry, path, hot_thread.lane)) {
        entry_open_slowly(&opened->entry);
    }
}

static void count_host(const watch_point *point) {
    for (size_t index = 0; index < point->range_count; index++) {
        hot_path *path = point->ranges[index].path;
        if (index && path == point->ranges[index - 1].path)
            continue;
        if (path->hosts_are_warm && hot_thread.is_prepared)
            path->tally->host_entries++;
        else
            path_enter_host(path);
    }
}

static void adopt_host(scope *call, const watch_point *point) {
    if (!point->range_count)
        return;
    call->host = point;
    close_inlined(call);
    call->needs_care = true;
}

static void enter_by_tail_call(scope *call, const watch_point *point) {
    adopt_host(call, point);
    if (!point->path || entry_for(call, point->path))
        return;
    scope *tail = take_spare(point);
    open_entry(tail, NULL);
    tail->tails = call->tails;
    atomic_signal_fence(memory_order_seq_cst);
    call->tails = tail;
    call->needs_care = true;
}

static void drop_if_ended(void *place) {
    scope **call = place;
    *call = scope_has_traces(*call) ? *call : NULL;
}

static scope *nearby_caller(const watch_point *point, const uintptr_t *slot) {
    scope *top = hot_thread.scopes;
    if (!top || (uintptr_t)top->slot - (uintptr_t)slot >= NEARBY_BYTES)
        return NULL;
    if (!RETURN_ADDRESS_IS_IN_A_REGISTER)
        return *top->slot == (uintptr_t)trampoline_return ? top : NULL;
    bool calls_itself = top->point == point && *slot > point->start && *slot <= point->end;
    if (!calls_itself && entry_for(top, point->path))
        own_work_quietly(drop_if_ended, &top);
    return top;
}

static void make_bare(scope *call, const watch_point *point) {
    call->bare.start = point->start;
    call->bare.jumps_out = point->jumps_out;
    call->bare.tail_call = call->point->tail_call;
    atomic_signal_fence(memory_order_seq_cst);
    call->bare.end = point->end;
}

/* A new call has taken the slot, unless a function with a bare scope has made a tail call. */
static void retire_replaced(const watch_point *point, const uintptr_t *slot) {
    while (hot_thread.scopes && hot_thread.scopes->slot == slot) {
        scope *stale = hot_thread.scopes;
        if (stale->bare.end && stale->bare.jumps_out && stale->return_address == *slot &&
            stale->point != point)
            return;
        hot_thread.scopes = stale->outer;
        scope_retire(stale);
    }
}

static bool is_forbidden_now(const hot_path *function) {
    forbidden_call call = {function, false};
    if (function && (thread_is_marked() || options.survey))
        own_work(hot_check_function, &call);
    return call.is_finding;
}

static void give_roles(scope *call, bool is_wait, bool covers) {
    call->is_wait |= is_wait;
    call->covers |= covers;
    call->needs_care |= is_wait || covers;
}

static void *enter(const void *watched, const uintptr_t *slot, uintptr_t saved_register) {
    const watch_point *point = watched;
    if (this_thread.divert.inside)
        return NULL;
    faults_catch_up();
    count_host(point);
    bool is_wait = point->wait && cycle_wait_begins(point, slot);
    bool covers = !is_wait && is_forbidden_now(point->forbidden);
    bool needs_scope = point->needs_scope || is_wait || covers;
    if (!needs_scope && !point->reads_caller)
        return NULL;
    if (*slot == (uintptr_t)trampoline_return) {
        enter_by_tail_call((scope *)saved_register, point);
        give_roles((scope *)saved_register, is_wait, covers);
        if (!point->reads_caller)
            return NULL;
        make_bare((scope *)saved_register, point);
        return (char *)saved_register + SCOPE_GIVEN_BACK;
    }
    retire_replaced(point, slot);
    if (!needs_scope)
        return NULL;
    scope *call = take_spare(point);
    open_entry(call, nearby_caller(point, slot));
    call->needs_care = call->entry.began_warming;
    adopt_host(call, point);
    give_roles(call, is_wait, covers);
    call->return_address = *slot;
    call->saved_register = saved_register;
    call->slot = slot;
    call->code = point->code;
    call->outer = hot_thread.scopes;
    if (point->reads_caller)
        make_bare(call, point);
    atomic_signal_fence(memory_order_seq_cst);
    hot_thread.scopes = call;
    if (point->needs_scope || covers)
        thread_set_watched(true);
    return point->reads_caller ? NULL : call;
}

static scope *close_scope(scope *done) {
    close_entries(done, true);
    return scope_make_spare(done);
}

static void leave(void *call) {
    scope *leaving = call;
    if (thread_has_unread_faults()) {
        scope *interrupted = hot_thread.returning;
        hot_thread.returning = leaving;
        faults_catch_up_slowly();
        hot_thread.returning = interrupted;
    }
    while (hot_thread.scopes && hot_thread.scopes->bare.end &&
           (uintptr_t)leaving->slot - (uintptr_t)hot_thread.scopes->slot < NEARBY_BYTES) {
        scope *inner = hot_thread.scopes;
        hot_thread.scopes = inner->outer;
        scope_retire(inner);
    }
    scope **link = &hot_thread.scopes;
    while (*link && *link != leaving)
        link = &(*link)->outer;
    if (!*link) {
        own_work(scope_report_lost, leaving);
        return;
    }
    *link = leaving->outer;
    thread_set_watched(hot_thread.scopes);
    bool is_wait = leaving->is_wait;
    /* In the reverse of the order in which they were taken, so that a signal handler leaves the
     * list of spares as it found it. */
    for (scope *tail = leaving->tails; tail;)
        tail = close_scope(tail);
    close_scope(leaving);
    if (is_wait)
        cycle_wait_ends();
}

void scopes_prepare(void) {
    char *thread = __builtin_thread_pointer();
    unwind_through_trampolines(scopes_pass_trampoline);
    machine_prepare(&(trampoline_hooks){enter, leave, (char *)&this_thread - thread,
                                        (char *)&hot_thread - thread});
}
