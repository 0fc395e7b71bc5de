#include "shim/blocking/events.h"

#include "common/base/arena.h"
#include "common/base/match.h"
#include "common/options/options.h"
#include "shim/heap/heap.h"
#include "shim/stack/frame_rules.h"
#include "shim/stack/step.h"
#include "shim/stack/unwind.h"

#include <errno.h>

enum { MOST_COVERED_BYTES = 256 << 10 };

static THREAD_LOCAL cover current;
static THREAD_LOCAL bool heap_call_was_no_finding;
static __typeof__(heap_hooks.check) check_heap;

static const char *hint_for_thread(call_rules *call) {
    if (call->may_be_wait && !call->hint_for_thread) {
        char room[256];
        text hint = TEXT_IN(room);
        text_printf(&hint,
                    "the whole thread is hot. If this is how it waits for its next cycle, name the "
                    "function in " OPTION_PREFIX "CYCLE, or allow the call with " OPTION_PREFIX
                    "ALLOW_CALLS=%s.",
                    call->name);
        call->hint_for_thread = arena_keep(&hint);
    }
    return call->hint_for_thread;
}

cover cover_current(void) {
    return current;
}

cover cover_begin(cover next) {
    cover before = current;
    current = next;
    return before;
}

void cover_end(cover outer) {
    if (current.is_finding && current.caller.stack != outer.caller.stack &&
        !this_thread.divert.inside)
        faults_skip();
    current = outer;
}

/* Whether the stack leads from here to the call that covers it. The walk stops at a signal frame,
 * so what a signal handler does is a finding of its own. */
bool is_covered(registers from, forbidden_kind kind) {
    registers goal = current.caller;
    if (goal.stack - from.stack > MOST_COVERED_BYTES ||
        !(current.is_finding || kind == FORBID_LOCKS || kind == FORBID_SYSCALLS))
        return false;
    while (from.stack < goal.stack && from.address) {
        frame_rule rule = frame_rule_for(from.address);
        /* A function that has put nothing on the stack yet has its caller at the same height. */
        registers callee = from;
        bool is_level = rule.kind <= FRAME_BY_BASE && frame_top(rule, from) == from.stack;
        if (is_level ? !frame_step(rule, &from, NULL) || from.address == callee.address
                     : !frame_step_up(rule, &from, goal.stack))
            return false;
    }
    return from.address == goal.address;
}

/* The debug allocator's mappings and guard pages are the shim's doing. */
bool heap_works_for_program(void) {
    return this_thread.origin && heap_call_was_no_finding && options.allocator != USE_DEBUG;
}

typedef struct event_job {
    registers from;
    work_function *work;
    void *argument;
    bool was_inside;
} event_job;

static void do_event_job(void *argument) {
    const event_job *job = argument;
    if (!job->was_inside && thread_has_unread_faults())
        faults_read(job->from);
    job->work(job->argument);
}

void event_work(registers from, work_function *work, void *argument) {
    inside_shim begun = {errno, shim_enter()};
    on_own_stack(do_event_job, &(event_job){from, work, argument, begun.was_inside});
    inside_end(&begun);
}

/* The check may make system calls of its own, and they are not the heap's. */
void event_check(hot_event *event, call_rules *call) {
    bool was_no_finding = heap_call_was_no_finding;
    heap_call_was_no_finding = false;
    if (this_thread.origin && was_no_finding)
        event->from = unwind_origin();
    if (!is_covered(event->from, event->forbidden)) {
        if (call) {
            event->what = call->name;
            event->hint_for_thread = hint_for_thread(call);
        }
        was_no_finding &= !hot_check_event(event);
    }
    heap_call_was_no_finding = was_no_finding;
}

/* Reads the page faults that came before this heap call, so that it does not stand for them. */
static bool check_unless_covered(heap_call call, const void *block, size_t size, bool releases) {
    heap_call_was_no_finding = false;
    if (thread_has_unread_faults()) {
        registers from = unwind_origin();
        const uintptr_t *origin = this_thread.origin;
        this_thread.origin = NULL;
        faults_read(from);
        this_thread.origin = origin;
    }
    if (current.is_finding && is_covered(unwind_origin(), FORBID_HEAP))
        return false;
    bool is_finding = check_heap(call, block, size, releases);
    heap_call_was_no_finding = !is_finding && !(options.survey && options.forbid[FORBID_HEAP]);
    faults_skip();
    return is_finding;
}

void events_configure(void) {
    check_heap = heap_hooks.check;
    heap_hooks.check = check_unless_covered;
}
