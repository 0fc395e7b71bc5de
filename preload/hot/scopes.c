/* Entering and leaving a watched function, beyond the trampoline's quickest case.
 *
 * This runs between the program's caller and callee, so it is compiled to use no vector register,
 * and calls other files only through call_keeping_vectors. */
#include "hot/scopes.h"

#include "hot/functions.h"
#include "runtime/thread.h"
#include "x86_64/layout.h"
#include "x86_64/machine.h"

#include <errno.h>

#define LIES_AT(offset, type, member) _Static_assert(offsetof(type, member) == (offset), #offset)
LIES_AT(THREAD_DIVERT, thread_state, divert);
LIES_AT(THREAD_WATCHED, thread_state, divert.watched);
LIES_AT(THREAD_SCOPES, thread_state, scopes);
LIES_AT(THREAD_SPARE_SCOPES, thread_state, spare_scopes);
LIES_AT(SITE_CODE, watch_site, code);
LIES_AT(SITE_QUICK_PATH, watch_site, quick_path);
LIES_AT(THREAD_LANE, thread_state, lane);
LIES_AT(PATH_LANE_PLACE, hot_path, lane_place);
LIES_AT(0, lane_record, entries);
LIES_AT(SCOPE_RETURN_ADDRESS, scope, return_address);
LIES_AT(SCOPE_SAVED_REGISTER, scope, saved_register);
LIES_AT(SCOPE_SLOT, scope, slot);
LIES_AT(SCOPE_OUTER, scope, outer);
LIES_AT(SCOPE_SITE, scope, site);
LIES_AT(SCOPE_CODE, scope, code);
LIES_AT(SCOPE_NEXT_SPARE, scope, next_spare);
LIES_AT(SCOPE_NEEDS_CARE, scope, needs_care);
LIES_AT(SCOPE_PATH, scope, entry.path);
LIES_AT(SCOPE_NUMBER, scope, entry.number);
LIES_AT(SCOPE_COUNTS, scope, entry.allocations);

/* A slot this close above the stack pointer is taken to be on the same stack, and so readable. */
enum { NEARBY_BYTES = 16 << 10 };

typedef struct errand {
    void (*work)(void *argument);
    void *argument;
} errand;

static void run_inside(void *argument) {
    const errand *what = argument;
    bool was_inside = shim_enter();
    int saved = errno;
    what->work(what->argument);
    errno = saved;
    shim_leave(was_inside);
}

static void call_out(void (*work)(void *argument), void *argument) {
    call_keeping_vectors(run_inside, &(errand){work, argument});
}

static void open_slowly(void *entry) {
    entry_open_slowly(entry);
}
static void enter_host(void *path) {
    path_enter_host(path);
}
static void stop_warming(void *entry) {
    entry_stop_warming(entry, true);
}

static scope *take_spare(const watch_site *site) {
    if (!this_thread.spare_scopes)
        call_out(scopes_refill, NULL);
    scope *taken = this_thread.spare_scopes;
    this_thread.spare_scopes = taken->next_spare;
    atomic_signal_fence(memory_order_seq_cst);
    taken->site = site;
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
    hot_path *path = opened->site->path;
    const hot_entry *open = path ? entry_for(caller, path) : NULL;
    if (open || opened->site->role == SITE_INLINED_TAIL) {
        opened->entry.path = path;
        opened->entry.number = open ? open->number : 0;
    } else if (path && !entry_open_quickly(&opened->entry, path, this_thread.lane)) {
        call_out(open_slowly, &opened->entry);
    }
}

static void count_host(const watch_site *site) {
    for (size_t index = 0; index < site->range_count; index++) {
        hot_path *path = site->ranges[index].path;
        if (index && path == site->ranges[index - 1].path)
            continue;
        if (path->hosts_are_warm)
            path->tally->host_entries++;
        else
            call_out(enter_host, path);
    }
}

static void adopt_host(scope *call, const watch_site *site) {
    if (!site->range_count)
        return;
    call->host = site;
    call->inlined = (hot_entry){0};
    call->needs_care = true;
}

static void enter_by_tail_call(scope *call, const watch_site *site) {
    adopt_host(call, site);
    if (!site->path || entry_for(call, site->path))
        return;
    scope *tail = take_spare(site);
    open_entry(tail, NULL);
    tail->tails = call->tails;
    atomic_signal_fence(memory_order_seq_cst);
    call->tails = tail;
    call->needs_care = true;
}

static scope *nearby_caller(const uintptr_t *slot) {
    scope *top = this_thread.scopes;
    bool nearby = top && (uintptr_t)top->slot - (uintptr_t)slot < NEARBY_BYTES;
    return nearby && *top->slot == (uintptr_t)trampoline_return ? top : NULL;
}

scope *scope_enter(const watch_site *site, const uintptr_t *slot, uintptr_t saved_register) {
    if (this_thread.divert.inside)
        return NULL;
    if (site->role == SITE_LOADER) {
        call_out(functions_synchronize, NULL);
        return NULL;
    }
    count_host(site);
    if (!site->needs_scope)
        return NULL;
    if (*slot == (uintptr_t)trampoline_return) {
        enter_by_tail_call((scope *)saved_register, site);
        return NULL;
    }
    while (this_thread.scopes && this_thread.scopes->slot == slot) {
        scope *stale = this_thread.scopes;
        this_thread.scopes = stale->outer;
        call_out(scope_retire, stale);
    }
    scope *call = take_spare(site);
    open_entry(call, nearby_caller(slot));
    call->needs_care = call->entry.began_warming;
    adopt_host(call, site);
    call->return_address = *slot;
    call->saved_register = saved_register;
    call->slot = slot;
    call->code = site->code;
    call->outer = this_thread.scopes;
    atomic_signal_fence(memory_order_seq_cst);
    this_thread.scopes = call;
    this_thread.divert.watched = true;
    return call;
}

void scope_leave(scope *leaving) {
    scope **link = &this_thread.scopes;
    while (*link && *link != leaving)
        link = &(*link)->outer;
    if (!*link) {
        call_out(scope_report_lost, leaving);
        return;
    }
    *link = leaving->outer;
    this_thread.divert.watched = this_thread.scopes != NULL;
    while (leaving) {
        if (leaving->entry.began_warming)
            call_out(stop_warming, &leaving->entry);
        leaving = scope_make_spare(leaving);
    }
}
