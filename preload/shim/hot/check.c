#include "shim/hot/check.h"

#include "common/options/options.h"
#include "shim/hot/blocks.h"
#include "shim/hot/open_paths.h"
#include "shim/hot/runtime_work.h"
#include "shim/hot/sampled_paths.h"
#include "shim/hot/state.h"
#include "shim/process/phase.h"
#include "shim/report/problem.h"
#include "shim/stack/depth.h"

#include <string.h>

static hot_entry whole_program;
static hot_entry *(*thread_entries)(pthread_t thread);
static hot_observer *observe;

void hot_check_observe(hot_observer *observer) {
    observe = observer;
}

void hot_check_threads(hot_entry *(*entries_of)(pthread_t thread)) {
    thread_entries = entries_of;
}

hot_entry *hot_entries_of(pthread_t thread) {
    return thread_entries ? thread_entries(thread) : NULL;
}

bool checks_whole_program(void) {
    return options.allocator == USE_TERMINATING && !check_count();
}

void hot_program_begin(void) {
    if (checks_whole_program())
        entry_open(&whole_program, path_create(PATH_PROGRAM, "main", NULL, 0), NULL);
}

void hot_program_end(bool main_ran) {
    if (whole_program.path)
        entry_close(&whole_program);
    else if (checks_whole_program() && !main_ran)
        problem_report(
            false,
            "the terminating allocator checked nothing: the program ended without running main");
}

static void gather(open_paths *open, const hot_event *event, stack_trace *trace) {
    open_paths_begin(open);
    if (event->entry) {
        *trace = (stack_trace){0};
        if (event->copy)
            unwind_copy(event->from, event->copy, trace, NULL);
        open_paths_add(open, event->entry, event->entry->path, UINTPTR_MAX, 0);
        return;
    }
    if (event->now.address)
        open_paths_add_sampled(open, event->now, event->from, event->copy, trace);
    else if (this_thread.divert.watched)
        open_paths_add_functions(open, event->from, trace);
    else
        trace->depth = UINT32_MAX;
    open_paths_add_labels(open);
    hot_entry *entries =
        this_thread.finished || event->is_around_thread ? NULL : hot_entries_of(pthread_self());
    for (size_t index = 0; entries && index < THREAD_ENTRIES; index++)
        if (!entries[index].is_excused)
            open_paths_add(open, &entries[index],
                           __atomic_load_n(&entries[index].path, __ATOMIC_ACQUIRE), UINTPTR_MAX, 0);
    if (event->forbidden == FORBID_HEAP && !event->releases)
        open_paths_add(open, &whole_program, whole_program.path, UINTPTR_MAX, 0);
}

static bool is_warming(const open_path *open, const hot_event *event) {
    enum { TOLERANCE_NANOSECONDS = 100000000 };
    if (!entry_is_warming(open->entry, open->path, event->time))
        return false;
    if (event->only_count_is_known && event->time &&
        monotonic_nanoseconds() > path_tally(open->path)->warm_until + TOLERANCE_NANOSECONDS)
        problem_report(
            false,
            "cannot tell whether page faults came before or after the end of the warm-up: "
            "the kernel gives only their count (perf_event_open: %s)",
            error_text(event->only_count_is_known));
    return true;
}

/* Counts the event for the path. Returns whether it is more than this entry may do. */
static bool charge(const open_path *open, const hot_event *event) {
    tally_record *tally = path_tally(open->path);
    tally->checked = true;
    if (event->forbidden != FORBID_HEAP) {
        tally->blocked[event->forbidden] += event->count;
        return true;
    }
    ++*(event->releases ? &tally->frees : &tally->allocations);
    uint32_t *used = event->releases ? &open->entry->frees : &open->entry->allocations;
    return !options.budget || open->path->is_assertion ||
           __atomic_add_fetch(used, *used < UINT32_MAX, __ATOMIC_RELAXED) > options.budget;
}

static void describe(text *message, const incident *what) {
    if (what->facts.forbidden != FORBID_HEAP) {
        text_printf(message, "%s%s on a hot path",
                    what->facts.forbidden == FORBID_SYSCALLS ? "system call " : "", what->what);
        return;
    }
    text_printf(message, "%s of ", what->what);
    text_count(message, what->facts.size, "byte", "bytes");
    text_add(message, what->facts.path_kind == PATH_PROGRAM ? " under the terminating allocator"
                                                            : " on a hot path");
    if (options.budget && !hot_thread.assertion_depth)
        text_printf(message, ", past the budget of %zu", options.budget);
}

static const incident_record *report(const open_path *open, const hot_event *event,
                                     incident *what) {
    what->facts = (finding_facts){.kind = FINDING_HOT_PATH,
                                  .forbidden = event->forbidden,
                                  .path_kind = open->path->tally->kind,
                                  .releases = event->releases,
                                  .hot_depth = open->depth,
                                  .size = event->size};
    what->what = event->what;
    what->hot_path = open->path->name;
    what->count = event->count;
    what->describe = describe;
    what->explain = event->explain;
    what->detail = event->detail;
    what->hint = is_whole_thread(what->facts.path_kind) && event->hint_for_thread
                     ? event->hint_for_thread
                     : event->hint;
    what->hint = what->hint ? what->hint : open->path->hint;
    if (event->releases)
        blocks_explain_release(event->block, &what->facts);
    const incident_record *written = findings_count_repeat(what);
    if (written)
        return written;
    if (!open->depth && open->stack_position != UINTPTR_MAX)
        what->facts.label_depth = stack_depth_of(open->stack_position, event->from, event->copy,
                                                 what->stacks[STACK_DETECTED]->depth);
    what->facts.number = entry_number(open->entry, open->path);
    return findings_report(what);
}

static void show_observer(const hot_event *event, open_paths *open, stack_trace *trace) {
    if (!this_thread.finished && phase < PHASE_EXITING)
        observe(event, open, trace->depth == UINT32_MAX ? NULL : trace);
    ARRAY_FREE(open->each);
}

const incident_record *hot_check_event(const hot_event *event) {
    if ((hot_thread.allow_depth && !event->entry) || phase == PHASE_JUDGED)
        return NULL;
    open_paths open;
    stack_trace trace;
    gather(&open, event, &trace);
    if (observe) {
        show_observer(event, &open, &trace);
        return NULL;
    }
    stored_stack *stack = NULL;
    const open_path *innermost = NULL;
    ledger_offset doubtful[THREAD_ENTRIES] = {0};
    EACH (each, open.each) {
        if (is_warming(each, event) || (!options.forbid[event->forbidden] &&
                                        !each->path->is_assertion && each->entry != &whole_program))
            continue;
        if (!stack && trace.depth == UINT32_MAX)
            unwind(event->from, &trace, NULL);
        stack = stack ? stack : stack_store(&trace);
        runtime_work work = runtime_work_in(stack, each->path->tally->kind, each->depth);
        if (work == WORK_OF_RUNTIME ||
            (!event->entry &&
             is_work_around_threads(stack, each->path->tally->kind, event->forbidden)))
            continue;
        if (work == WORK_IN_DOUBT)
            doubtful[doubtful[0] != 0] = ledger_offset_of(path_tally(each->path));
        if (charge(each, event) && (!innermost || each->stack_position < innermost->stack_position))
            innermost = each;
    }
    const incident_record *written = NULL;
    if (innermost) {
        incident what = {.stacks = {stack}};
        if (is_whole_thread(innermost->path->tally->kind))
            memcpy(what.doubtful_tallies, doubtful, sizeof doubtful);
        written = report(innermost, event, &what);
    }
    ARRAY_FREE(open.each);
    return written;
}

const void *hot_check(heap_call call, const void *block, size_t size, bool releases) {
    if ((releases && options.allow_free) ||
        (!options.forbid[FORBID_HEAP] && !hot_thread.assertion_depth && !whole_program.path))
        return NULL;
    return hot_check_event(&(hot_event){.forbidden = FORBID_HEAP,
                                        .what = call_name(call),
                                        .from = unwind_origin(),
                                        .block = block,
                                        .size = size,
                                        .count = 1,
                                        .releases = releases,
                                        .is_around_thread = is_state_of_thread(call, block)});
}
