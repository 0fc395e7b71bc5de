#include "shim/stack/unwind.h"

#include "shim/process/objects.h"
#include "shim/process/thread.h"
#include "shim/stack/frame_rules.h"
#include "shim/stack/step.h"
#include "support/numbers.h"

#include <unwind.h>

enum { MOST_STACKS = 1 << 16 };

THREAD_LOCAL uintptr_t readable_pages[READABLE_PAGES];
static trampoline_passer *pass_trampoline;
static stub_resolver *resolve_stub;

void unwind_through_trampolines(trampoline_passer *passer) {
    pass_trampoline = passer;
}

void unwind_through_stubs(stub_resolver *resolver) {
    resolve_stub = resolver;
}

registers unwind_outside_stubs(registers at) {
    return resolve_stub ? resolve_stub(at) : at;
}

registers unwind_origin(void) {
    return registers_of_caller(this_thread.origin);
}

static _Unwind_Reason_Code visit_slowly(struct _Unwind_Context *row, void *argument) {
    stack_walk *self = argument;
    int interrupted = 0;
    uintptr_t address = _Unwind_GetIPInfo(row, &interrupted);
    address += interrupted != 0;
    if (self->first && address != self->first)
        return _URC_NO_REASON;
    self->first = 0;
    frame_rule rule = address ? frame_rule_for(address) : (frame_rule){.kind = FRAME_UNKNOWN};
    if (rule.kind == FRAME_TRAMPOLINE)
        pass_trampoline(self, _Unwind_GetCFA(row));
    else if (address && !rule.hidden)
        trace_add_frame(self->trace, self->previous = address);
    self->trace->lost_at = rule.kind == FRAME_LAST ? 0 : _Unwind_GetCFA(row);
    self->trace->met_zero = !address;
    bool done = rule.kind == FRAME_LAST || rule.kind == FRAME_UNKNOWN ||
                (!self->visitor && self->trace->depth == STACK_DEPTH);
    return done ? _URC_END_OF_STACK : _URC_NO_REASON;
}

/* The unwinder that this calls is the shim's own copy, so no program can be holding its lock. */
static __attribute__((noinline)) void unwind_slowly(stack_walk *self, registers from) {
    *self = (stack_walk){.trace = self->trace, .visitor = self->visitor, .first = from.address};
    self->trace->depth = 0;
    self->trace->hash = 0;
    self->trace->lost_at = from.stack;
    _Unwind_Backtrace(visit_slowly, self);
}

static ALWAYS_INLINE void walk(registers from, const stack_copy *copy, stack_trace *trace,
                               void *visitor, uint32_t wanted) {
    stack_walk self = {.trace = trace, .visitor = visitor};
    trace->depth = 0;
    trace->hash = trace->lost_at = 0;
    trace->met_zero = false;
    registers at = from;
    size_t descents = 0; /* only these can make a walk go round in circles */
    if (copy && copy->leaf_caller.address != from.address) {
        trace_add_frame(trace, self.previous = from.address);
        at = copy->leaf_caller;
    }
    while (at.address && (visitor || trace->depth < wanted)) {
        frame_rule rule = frame_rule_for(at.address);
        if (LIKELY(!rule.hidden))
            trace_add_frame(trace, self.previous = at.address);
        if (LIKELY(rule.kind <= FRAME_BY_BASE)) {
            /* A frame pointer may lead to another stack, wherever that is. */
            if (UNLIKELY((frame_top(rule, at) <= at.stack &&
                          (rule.kind == FRAME_BY_STACK || ++descents > MOST_STACKS)) ||
                         !frame_step(rule, &at, copy)))
                break;
        } else if (rule.kind == FRAME_SIGNAL) {
            if (++descents > MOST_STACKS || !frame_step_past_signal(&at, copy))
                break;
        } else if (rule.kind == FRAME_LAST) {
            return;
        } else {
            uintptr_t caller = rule.kind == FRAME_TRAMPOLINE ? pass_trampoline(&self, at.stack) : 0;
            if (caller) {
                at.address = caller;
            } else if (copy || rule.kind == FRAME_UNKNOWN) {
                break;
            } else { /* for a trampoline: the call began on another thread, or its stack has moved
                      */
                unwind_slowly(&self, from);
                return;
            }
        }
    }
    /* A stack's real end is marked in the unwind tables. A return address of 0 may be a misread. */
    trace->lost_at = at.stack;
    trace->met_zero = !at.address;
}

void unwind(registers from, stack_trace *trace, void *visitor) {
    walk(from, NULL, trace, visitor, STACK_DEPTH);
}

void unwind_innermost(registers from, stack_trace *trace, uint32_t wanted) {
    walk(from, NULL, trace, NULL, wanted);
}

void unwind_copy(registers from, const stack_copy *copy, stack_trace *trace, void *visitor) {
    walk(from, copy, trace, visitor, STACK_DEPTH);
}
