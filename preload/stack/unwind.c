#include "stack/unwind.h"

#include "hot/scopes.h"
#include "runtime/mappings.h"
#include "runtime/objects.h"
#include "runtime/thread.h"
#include "support/numbers.h"
#include "x86_64/frame_rules.h"

#include <unwind.h>

enum { PAGE_BITS = 12, MOST_FRAMES = 1 << 20 };

typedef struct walk {
    stack_trace *trace;
    scope_visitor *visit;
    void *context;
    scope *scopes; /* those that have not been passed yet */
    uintptr_t previous, first;
} walk;

registers unwind_origin(void) {
    return registers_of_caller(this_thread.origin);
}

static inline void add_frame(stack_trace *trace, uintptr_t address) {
    if (trace->depth < STACK_DEPTH) {
        trace->returns[trace->depth++] = address;
        trace->hash = hash_word(trace->hash, address);
    }
}

/* A function that ended in a tail call is on no stack, but the reader will look for it there. */
static void add_if_gone(walk *self, const watch_site *site) {
    if (site->tail_call && (self->previous <= site->start || self->previous > site->end))
        add_frame(self->trace, site->tail_call + 1);
}

static scope *pass_trampoline(walk *self, uintptr_t stack_pointer) {
    while (self->scopes && (uintptr_t)(self->scopes->slot + 1) != stack_pointer)
        self->scopes = self->scopes->outer;
    scope *found = self->scopes;
    if (!found)
        return NULL;
    self->scopes = found->outer;
    for (const scope *tail = found->tails; tail; tail = tail->tails)
        add_if_gone(self, tail->site);
    if (!found->tails || found->tails->site->start != found->site->start)
        add_if_gone(self, found->site);
    if (self->visit)
        self->visit(self->context, found, self->previous, self->trace->depth);
    return found;
}

static _Unwind_Reason_Code visit_slowly(struct _Unwind_Context *row, void *argument) {
    walk *self = argument;
    int interrupted = 0;
    uintptr_t address = _Unwind_GetIPInfo(row, &interrupted);
    address += interrupted != 0;
    if (self->first && address != self->first)
        return _URC_NO_REASON;
    self->first = 0;
    frame_rule rule = address ? frame_rule_for(address) : (frame_rule){.kind = FRAME_LAST};
    if (rule.kind == FRAME_TRAMPOLINE)
        pass_trampoline(self, _Unwind_GetCFA(row));
    else if (address && !rule.hidden)
        add_frame(self->trace, self->previous = address);
    self->trace->lost_at = rule.kind == FRAME_UNKNOWN ? _Unwind_GetCFA(row) : 0;
    bool done = rule.kind == FRAME_LAST || (!self->visit && self->trace->depth == STACK_DEPTH);
    return done ? _URC_END_OF_STACK : _URC_NO_REASON;
}

/* The unwinder that this calls is the shim's own copy, so no program can be holding its lock. */
static __attribute__((noinline)) void unwind_slowly(walk *self, uintptr_t first) {
    *self = (walk){self->trace, self->visit, self->context, this_thread.scopes, 0, first};
    self->trace->depth = 0;
    self->trace->hash = 0;
    _Unwind_Backtrace(visit_slowly, self);
}

/* The last frame of a coroutine may claim a caller beyond the end of its stack. */
static inline bool is_readable(uintptr_t address) {
    uintptr_t page = address >> PAGE_BITS;
    uintptr_t *known = &this_thread.readable_pages[page % READABLE_PAGES];
    if (UNLIKELY(*known != page) && address_is_readable(address))
        *known = page;
    return *known == page && page;
}

void unwind(registers from, stack_trace *trace, scope_visitor *visit, void *context) {
    walk self = {trace, visit, context, this_thread.scopes, 0, 0};
    trace->depth = 0;
    trace->hash = trace->lost_at = 0;
    registers at = from;
    for (size_t left = visit ? MOST_FRAMES : STACK_DEPTH + STACK_DEPTH / 2; left && at.address;
         left--) {
        frame_rule rule = frame_rule_for(at.address);
        if (LIKELY(!rule.hidden))
            add_frame(trace, self.previous = at.address);
        if (LIKELY(rule.kind <= FRAME_BY_BASE)) {
            uintptr_t top = frame_top(rule, at);
            if (UNLIKELY(top <= at.stack || !is_readable(top - sizeof top)))
                return;
            at = frame_caller(rule, at, top);
        } else if (rule.kind == FRAME_TRAMPOLINE) {
            const scope *passed = pass_trampoline(&self, at.stack);
            at.address = passed ? passed->return_address : 0;
        } else {
            if (rule.kind == FRAME_COMPLEX)
                unwind_slowly(&self, from.address);
            else if (rule.kind == FRAME_UNKNOWN)
                trace->lost_at = at.stack;
            return;
        }
    }
}
