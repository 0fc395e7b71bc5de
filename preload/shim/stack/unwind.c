#include "shim/stack/unwind.h"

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

/* A stretch of a walk that libgcc makes. It always begins at the innermost frame. */
typedef struct slow_stretch {
    stack_walk *walk;
    registers at; /* the frame that it takes over at, and then each one that it reaches */
    bool has_begun, met_last, met_trampoline;
} slow_stretch;

/* libgcc is stopped at a trampoline whose scope is known. It would find the scope in a register,
 * which not every table restores: glibc 2.41's for TLS descriptors does not. */
static _Unwind_Reason_Code visit_slowly(struct _Unwind_Context *row, void *argument) {
    enum { TRAMPOLINE_SKEW = 8 }; /* see watched_call */
    slow_stretch *self = argument;
    int interrupted = 0;
    registers at = {_Unwind_GetIPInfo(row, &interrupted), _Unwind_GetCFA(row), 0};
    at.address += interrupted != 0;
    if (!self->has_begun) {
        self->has_begun = at.address == self->at.address &&
                          at.stack + TRAMPOLINE_SKEW - self->at.stack <= 2UL * TRAMPOLINE_SKEW;
        return _URC_NO_REASON;
    }
    self->at = at;
    frame_rule rule = at.address ? frame_rule_for(at.address) : (frame_rule){.kind = FRAME_UNKNOWN};
    uintptr_t caller = rule.kind == FRAME_TRAMPOLINE ? pass_trampoline(self->walk, at.stack) : 0;
    if (caller)
        self->at = (registers){caller, at.stack, _Unwind_GetGR(row, FRAME_POINTER_COLUMN)};
    else if (at.address && !rule.hidden)
        trace_add_frame(self->walk->trace, self->walk->previous = at.address);
    self->met_trampoline = caller;
    self->met_last = rule.kind == FRAME_LAST;
    bool done = caller || rule.kind == FRAME_LAST || rule.kind == FRAME_UNKNOWN ||
                (!self->walk->visitor && self->walk->trace->depth == STACK_DEPTH);
    return done ? _URC_END_OF_STACK : _URC_NO_REASON;
}

/* The unwinder that this calls is the shim's own copy, so no program can be holding its lock. */
static __attribute__((noinline)) slow_stretch unwind_slowly(stack_walk *walk, registers from) {
    slow_stretch self = {.walk = walk, .at = from};
    _Unwind_Backtrace(visit_slowly, &self);
    return self;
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
            } else { /* or a trampoline whose call began on another thread, or on a moved stack */
                slow_stretch rest = unwind_slowly(&self, at);
                at = rest.at;
                if (rest.met_last)
                    return;
                if (!rest.met_trampoline)
                    break;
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
