#include "shim/hot/sampled_paths.h"

#include "shim/hot/scopes/scopes.h"

enum { MOST_LIVE = 32 };

/* The calls that are on the stack now, innermost first, and the one that has just returned. */
typedef struct live_calls {
    struct {
        scope *call;
        uint32_t depth; /* where its callers begin in the trace */
    } each[MOST_LIVE];
    size_t count;
    stack_trace trace;
} live_calls;

static uintptr_t top_of(const scope *call) {
    return (uintptr_t)(call->slot + 1);
}

/* Of very many, the outermost is kept with the innermost. */
static void note_live(void *context, scope *call, UNUSED uintptr_t inner, uint32_t depth) {
    live_calls *live = context;
    live->count -= live->count == MOST_LIVE;
    live->each[live->count].call = call;
    live->each[live->count++].depth = depth;
}

static void find_live(live_calls *live, registers now) {
    live->count = 0;
    if (hot_thread.returning)
        note_live(live, hot_thread.returning, 0, 0);
    unwind(now, &live->trace, &(scope_visitor){note_live, live});
    for (scope *call = hot_thread.scopes; call && live->trace.lost_at && !live->trace.met_zero;
         call = call->outer)
        if (top_of(call) > live->trace.lost_at && !call->bare.end && scope_is_intact(call) &&
            are_on_one_stack(live->trace.lost_at, top_of(call)))
            note_live(live, call, 0, live->trace.depth);
}

static bool is_live(const live_calls *live, const scope *call) {
    for (size_t index = 0; index < live->count; index++)
        if (live->each[index].call == call)
            return true;
    return false;
}

/* The frames of a call's callers are as they were for as long as the call lasts. */
static uintptr_t lowest_unchanged(const live_calls *live, registers now, uintptr_t stack) {
    uintptr_t lowest = UINTPTR_MAX;
    for (size_t index = 0; index < live->count; index++) {
        uintptr_t top = top_of(live->each[index].call);
        lowest = top > stack ? smaller(lowest, top) : lowest;
    }
    for (unsigned depth = 0; depth < hot_thread.label_depth; depth++) {
        const open_label *label = label_at(depth);
        if (label && label->stack_position >= larger(now.stack, stack))
            lowest = smaller(lowest, label->stack_position);
    }
    return lowest != UINTPTR_MAX && are_on_one_stack(stack, lowest) ? lowest : UINTPTR_MAX;
}

static void remark(const scope *call, const char *limit) {
    if (scope_path(call))
        path_remark(scope_path(call), limit);
}

static const char hosts_are_unknown[] =
    "page faults whose stacks are not known are left out of its inlined copies";

static void add_without_place(open_paths *open, const live_calls *live) {
    for (scope *call = hot_thread.scopes; call; call = call->outer) {
        if (!is_live(live, call))
            remark(call, "page faults with no stack are left out of entries that ended in a throw "
                         "or a jump");
        else if (call->host)
            remark(call, hosts_are_unknown);
    }
    for (size_t index = 0; index < live->count; index++)
        open_paths_add_scope(open, live->each[index].call, 0, 0);
}

/* The copy has ended before the walk reached these calls. The frames in between are missing, but
 * the innermost call's function and its callers are known. */
static void add_beyond_copy(open_paths *open, const live_calls *live, stack_trace *trace) {
    uintptr_t inner = trace->depth ? trace->returns[trace->depth - 1] : 0;
    uint32_t known = 0;
    uint32_t first = UINT32_MAX;
    for (size_t index = 0; index < live->count; index++) {
        scope *call = live->each[index].call;
        if (call->was_passed)
            continue;
        if (top_of(call) < trace->lost_at || !are_on_one_stack(trace->lost_at, top_of(call))) {
            remark(call, "page faults on other stacks, too deep to be followed, are left out");
            continue;
        }
        const watch_point *point = call->point;
        uintptr_t start = point->start ? point->start : (uintptr_t)point->code;
        bool is_reached = inner > start && inner <= point->end;
        if (first == UINT32_MAX) {
            if (!is_reached && point->start)
                trace_add_frame(trace, start + 1);
            if (!is_reached && call->host)
                remark(call, hosts_are_unknown);
            known = trace->depth;
            first = live->each[index].depth;
            for (uint32_t depth = first; depth < live->trace.depth; depth++)
                trace_add_frame(trace, live->trace.returns[depth]);
        }
        uint32_t depth = (uint32_t)smaller(known + live->each[index].depth - first, trace->depth);
        open_paths_add_scope(open, call, depth ? trace->returns[depth - 1] : 0, depth);
    }
}

void open_paths_add_sampled(open_paths *open, registers now, registers from, stack_copy *copy,
                            stack_trace *trace) {
    live_calls live;
    find_live(&live, now);
    if (!copy) {
        *trace = (stack_trace){0};
        add_without_place(open, &live);
        return;
    }
    for (scope *call = hot_thread.scopes; call; call = call->outer)
        call->was_passed = false;
    copy->unchanged_from = lowest_unchanged(&live, now, from.stack);
    scope_visitor visitor = {open_paths_add_scope, open};
    unwind_copy(from, copy, trace, &visitor);
    if (trace->lost_at && !trace->met_zero)
        add_beyond_copy(open, &live, trace);
    scopes_visit_bare(trace, &visitor);
}
