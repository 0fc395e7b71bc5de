#include "shim/hot/open_paths.h"

#include "common/base/arena.h"
#include "shim/hot/scopes/scopes.h"
#include "shim/process/mappings.h"
#include "shim/process/symbols/loaded_files.h"
#include "shim/report/problem.h"
#include "shim/stack/frame_rules.h"
#include "shim/stack/step.h"

#include <sys/mman.h>

/* Two addresses this close are taken to be on one stack. Further apart they may be on the stacks of
 * two coroutines that lie side by side. */
enum { NEARBY_BYTES = 256 << 10 };

void open_paths_begin(open_paths *open) {
    open->each = (__typeof__(open->each))ARRAY_IN(open->room);
    open->saw_scope = open->saw_wait = open->is_covered = false;
    open->doubtful_tallies[0] = open->doubtful_tallies[1] = 0;
}

/* Of two entries of one path, the outer decides, unless it is an inlined copy and has no number. */
void open_paths_add(open_paths *open, hot_entry *entry, hot_path *path, uintptr_t stack_position,
                    uint32_t depth) {
    if (!path)
        return;
    EACH (known, open->each) {
        if (known->path == path) {
            known->entry = entry->number ? entry : known->entry;
            return;
        }
    }
    ARRAY_ADD(open->each, {entry, path, stack_position, depth, false, NULL, NULL});
    if (UNLIKELY(open->each.failed))
        problem_report(false, "cannot check all hot paths: out of memory");
}

void open_paths_add_scope(void *context, scope *call, uintptr_t inner, uint32_t depth) {
    open_paths *open = context;
    uintptr_t position = (uintptr_t)call->slot;
    open->saw_scope = true;
    open->saw_wait |= call->is_wait;
    open->is_covered |= call->covers;
    call->was_passed = true;
    for (size_t index = 0; call->host && index < call->host->range_count; index++) {
        const inlined_range *range = &call->host->ranges[index];
        if (inner > range->start && inner <= range->end)
            open_paths_add(open, &call->inlined, range->path, position, depth);
    }
    for (scope *tail = call->tails; tail; tail = tail->tails)
        open_paths_add(open, &tail->entry, tail->entry.path, position, depth);
    open_paths_add(open, &call->entry, call->entry.path, position, depth);
}

static bool share_thread_stack(uintptr_t one, uintptr_t other) {
    static THREAD_LOCAL struct { uintptr_t start, end; } own;
    if (one < own.start || one >= own.end) {
        text maps = {0};
        mapping found;
        uintptr_t handle = (uintptr_t)pthread_self(); /* which is at the top of a thread's stack */
        if (mapping_at(one, &maps, &found) &&
            (strcmp(found.name, "[stack]") == 0 || (handle > found.start && handle < found.end))) {
            own.start = found.start;
            own.end = found.end;
        }
        text_free(&maps);
    }
    return smaller(one, other) >= own.start && larger(one, other) < own.end;
}

bool are_on_one_stack(uintptr_t place, uintptr_t other) {
    return other - place < NEARBY_BYTES || share_thread_stack(place, other);
}

hot_path *scope_path(const scope *call) {
    return call->entry.path ? call->entry.path : call->host ? call->host->ranges[0].path : NULL;
}

static void report_doubt(scope *call, const stack_trace *trace) {
    hot_path *path = scope_path(call);
    if (!path || entry_is_warming(&call->entry, path, 0) ||
        atomic_exchange(&path->is_in_doubt, true))
        return;
    uintptr_t address = trace->depth ? trace->returns[trace->depth - 1] - 1 : 0;
    loaded_file *file = loaded_file_at(address);
    problem_report(false,
                   "cannot tell whether a call on another stack was inside %s: the stack cannot be "
                   "followed past %s+0x%" PRIxPTR
                   ", which has no usable unwind table; mark the hot path in source",
                   plain(path->name), file ? plain(path_last_part(loaded_file_path(file))) : "?",
                   address - (file ? file->bias : 0));
}

/* A frame that has been overwritten often holds a pointer to data, or into the loader or the shim.
 */
static bool may_be_return_address(uintptr_t address) {
    const loaded_file *file = loaded_file_at(address);
    return file && loaded_file_protection(file, address) & PROT_EXEC &&
           !address_is_in_shim(address) && file != loaded_file_at(_r_debug.r_brk);
}

/* Whether all that the walk saw could be a stack of its own, kept in a frame of the call's callers.
 */
static bool may_be_in_callers_frame(const scope *call, uintptr_t lowest, uintptr_t lost_at) {
    registers at = {.address = call->return_address, .stack = (uintptr_t)(call->slot + 1)};
    while (at.stack < lowest) {
        frame_rule rule = frame_rule_for(at.address);
        if (rule.kind != FRAME_BY_STACK) /* the frame pointer is not known */
            return rule.kind != FRAME_LAST && may_be_return_address(at.address);
        uintptr_t top = frame_top(rule, at);
        if (!frame_step_up(rule, &at, lowest - 1))
            return top > lost_at;
    }
    return false;
}

/* A return address of 0 ends many coroutines' stacks, but wrong unwind tables also lead to one.
 * Only a call just above it is known to be on the same stack. Returns whether this is one. */
static bool reaches_past_zero(const scope *call, const stack_trace *trace) {
    enum { LESS_THAN_A_STACK = 4 << 10 };
    if ((uintptr_t)(call->slot + 1) - trace->lost_at < LESS_THAN_A_STACK)
        return true;
    hot_path *path = scope_path(call);
    if (path)
        path_remark(path,
                    "while it was open, calls were made on a stack that does not lead back to "
                    "it: those were taken for a coroutine's, and not checked");
    return false;
}

/* For the scopes that a walk which gave up did not reach. If a scope's return address is intact and
 * further up the same stack, its call has not returned. If it is further down, a jump has left that
 * call. If it is on another stack, either may be so, or a coroutine may be waiting there. */
static void add_beyond_walk(open_paths *open, registers from, const stack_trace *trace) {
    for (scope *call = hot_thread.scopes; call; call = call->outer) {
        uintptr_t top = (uintptr_t)(call->slot + 1);
        if (call->was_passed || !scope_is_intact(call) ||
            (trace->met_zero && !reaches_past_zero(call, trace)))
            continue;
        bool is_apart = !are_on_one_stack(trace->lost_at, top);
        if (!is_apart && top >= trace->lost_at)
            open_paths_add_scope(open, call, trace->depth ? trace->returns[trace->depth - 1] : 0,
                                 0);
        else if (is_apart || may_be_in_callers_frame(call, from.stack, trace->lost_at))
            report_doubt(call, trace);
    }
}

void open_paths_add_functions(open_paths *open, registers from, stack_trace *trace) {
    unwind(from, trace, &(scope_visitor){open_paths_add_scope, open});
    if (UNLIKELY(trace->lost_at)) {
        for (scope *call = hot_thread.scopes; call; call = call->outer)
            call->was_passed = false;
        unwind(from, trace, &(scope_visitor){open_paths_add_scope, open});
        add_beyond_walk(open, from, trace);
    }
    scopes_visit_bare(trace, &(scope_visitor){open_paths_add_scope, open});
    if (!open->saw_scope && is_power_of_two(++hot_thread.scope_misses))
        scopes_sweep();
}

void open_paths_add_labels(open_paths *open) {
    for (unsigned depth = hot_thread.label_depth; depth--;) {
        open_label *label = label_at(depth);
        if (label)
            open_paths_add(open, &label->entry, label->entry.path, label->stack_position, 0);
    }
}
