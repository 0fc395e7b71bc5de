#include "shim/hot/check.h"

#include "common/options/options.h"
#include "common/run/window.h"
#include "shim/hot/blocks.h"
#include "shim/hot/cycles/cycles.h"
#include "shim/hot/judge.h"
#include "shim/hot/open_paths.h"
#include "shim/hot/runtime_work.h"
#include "shim/hot/sampled_paths.h"
#include "shim/hot/state.h"
#include "shim/process/own/exclusive.h"
#include "shim/process/phase.h"
#include "shim/report/problem.h"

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
    return options.allocator == USE_TERMINATING && !marks_paths();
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

static void add_thread(open_paths *open, const hot_event *event) {
    if (options.cycle.count) {
        hot_entry *cycle = cycles_wait_in(event->function) ? NULL : cycle_entry();
        open_paths_add(open, cycle, cycle ? cycle->path : NULL, UINTPTR_MAX, 0);
        return;
    }
    hot_entry *entries = hot_entries_of(pthread_self());
    for (size_t index = 0; entries && index < THREAD_ENTRIES; index++)
        if (!entries[index].is_excused)
            open_paths_add(open, &entries[index],
                           __atomic_load_n(&entries[index].path, __ATOMIC_ACQUIRE), UINTPTR_MAX, 0);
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
    if (!this_thread.finished && !event->is_around_thread)
        add_thread(open, event);
    if (event->forbidden == FORBID_HEAP && !event->releases)
        open_paths_add(open, &whole_program, whole_program.path, UINTPTR_MAX, 0);
}

static bool is_warming(const open_path *open, const hot_event *event) {
    enum { TOLERANCE_NANOSECONDS = 100000000 };
    if (!event->entry)
        entry_catch_up(open->entry, open->path);
    if (!entry_is_warming(open->entry, open->path, event->time))
        return false;
    if (event->forbidden == FORBID_HEAP)
        path_tally(open->path)->warmup_calls++;
    if (event->only_count_is_known && options.warmup.nanoseconds &&
        path_tally(open->path)->warm_until &&
        monotonic_nanoseconds() > path_tally(open->path)->warm_until + TOLERANCE_NANOSECONDS)
        problem_report(
            false,
            "cannot tell whether page faults came before or after the end of the warm-up: "
            "the kernel gives only their count (perf_event_open: %s)",
            error_text(event->only_count_is_known));
    return true;
}

static void show_observer(const hot_event *event, open_paths *open, stack_trace *trace) {
    if (!this_thread.finished && phase < PHASE_EXITING)
        observe(event, open, trace->depth == UINT32_MAX ? NULL : trace);
    ARRAY_FREE(open->each);
}

typedef struct check_job {
    const hot_event *event;
    bool is_finding;
} check_job;

static void check(void *argument) {
    check_job *job = argument;
    const hot_event *event = job->event;
    open_paths open;
    stack_trace trace;
    gather(&open, event, &trace);
    if (observe) {
        show_observer(event, &open, &trace);
        return;
    }
    stored_stack *stack = NULL;
    bool is_charged = false;
    EACH (each, open.each) {
        if (open.is_covered ||
            (!options.forbid[event->forbidden] && !each->path->is_assertion &&
             each->entry != &whole_program) ||
            is_warming(each, event))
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
            open.doubtful_tallies[open.doubtful_tallies[0] != 0] =
                ledger_offset_of(path_tally(each->path));
        is_charged = each->is_charged = true;
    }
    job->is_finding = (is_charged && judge_event(event, &open, stack)) || open.is_covered;
    ARRAY_FREE(open.each);
}

bool hot_check_event(const hot_event *event) {
    check_job job = {event, false};
    if (run_was_stopped())
        cycle_is_cut_short();
    if ((hot_thread.allow_depth && !event->entry) || phase == PHASE_JUDGED || !run_is_checking() ||
        (event->time && event->time < run_start_time()))
        return false;
    if (whole_program.path && options.budget) /* all threads share that entry's notes */
        run_exclusively(check, &job);
    else
        check(&job);
    return job.is_finding;
}

void hot_check_function(void *argument) {
    forbidden_call *call = argument;
    call->is_finding = hot_check_event(&(hot_event){.forbidden = FORBID_FUNCTIONS,
                                                    .what = call->function->name,
                                                    .from = own_thread_stacks.left_at,
                                                    .count = 1,
                                                    .hint = call->function->hint});
}

bool hot_check(heap_call call, const void *block, size_t size, bool releases) {
    blocks_expect(NULL);
    if ((releases && options.allow_free) ||
        (!options.forbid[FORBID_HEAP] && !hot_thread.assertion_depth && !whole_program.path))
        return false;
    return hot_check_event(&(hot_event){.forbidden = FORBID_HEAP,
                                        .what = call_name(call),
                                        .from = unwind_origin(),
                                        .block = block,
                                        .size = size,
                                        .count = 1,
                                        .releases = releases,
                                        .is_around_thread = is_state_of_thread(call, block)});
}
