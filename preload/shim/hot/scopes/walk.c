/* Takes a stack walk past a watched function, whose return address is in its scope. */
#include "shim/hot/scopes/scopes.h"

/* A function that ended in a tail call is on no stack, but the reader will look for it there. */
static void add_if_gone(stack_walk *walk, const watch_point *point) {
    if (point->tail_call && (walk->previous <= point->start || walk->previous > point->end))
        trace_add_frame(walk->trace, point->tail_call + 1);
}

uintptr_t scopes_pass_trampoline(stack_walk *walk, uintptr_t stack_pointer) {
    scope *found = walk->passed ? ((scope *)walk->passed)->outer : hot_thread.scopes;
    while (found && (uintptr_t)(found->slot + 1) != stack_pointer)
        found = found->outer;
    if (!found)
        return 0;
    walk->passed = found;
    for (const scope *tail = found->tails; tail; tail = tail->tails)
        add_if_gone(walk, tail->point);
    if (!found->tails || found->tails->point->start != found->point->start)
        add_if_gone(walk, found->point);
    const scope_visitor *visitor = walk->visitor;
    if (visitor)
        visitor->visit(visitor->context, found, walk->previous, walk->trace->depth);
    return found->return_address;
}

static void insert_frame(stack_trace *trace, uint32_t place, uintptr_t address) {
    stack_trace old = *trace;
    trace->depth = 0;
    trace->hash = 0;
    for (uint32_t index = 0; index < old.depth; index++) {
        if (index == place)
            trace_add_frame(trace, address);
        trace_add_frame(trace, old.returns[index]);
    }
}

/* One call through a pointer can lead to many functions, so the frame inside it counts too. */
static void visit_if_on_stack(scope *call, stack_trace *trace, const scope_visitor *visitor) {
    for (uint32_t depth = 0; depth < trace->depth; depth++) {
        uintptr_t inner = depth ? trace->returns[depth - 1] : 0;
        bool is_inside = inner > call->bare.start && inner <= call->bare.end;
        if (trace->returns[depth] != call->return_address || !(is_inside || call->bare.jumps_out))
            continue;
        if (call->bare.tail_call && !(is_inside && call->bare.tail_call >= call->bare.start &&
                                      call->bare.tail_call < call->bare.end))
            insert_frame(trace, depth++, call->bare.tail_call + 1);
        visitor->visit(visitor->context, call, inner, depth);
        return;
    }
    if (trace->depth == STACK_DEPTH && scope_is_intact(call))
        visitor->visit(visitor->context, call, 0, STACK_DEPTH);
}

void scopes_visit_bare(stack_trace *trace, const scope_visitor *visitor) {
    for (scope *call = hot_thread.scopes; call; call = call->outer)
        if (UNLIKELY(call->bare.end))
            visit_if_on_stack(call, trace, visitor);
}
