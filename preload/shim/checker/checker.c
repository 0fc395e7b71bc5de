/* ALLOCATOR=debug: the library's debug allocator, given stacks, reports, a fault handler and a leak
 * check. */
#include "common/options/options.h"
#include "common/run/output.h"
#include "common/run/window.h"
#include "shim/checker/block_tags.h"
#include "shim/checker/dead_stacks.h"
#include "shim/checker/guard_faults.h"
#include "shim/checker/last_checks.h"
#include "shim/checker/roots.h"
#include "shim/heap/heap.h"
#include "shim/process/feature.h"
#include "shim/process/own/exclusive.h"
#include "shim/process/phase.h"
#include "shim/process/thread.h"
#include "shim/report/findings.h"
#include "shim/stack/capture.h"

#include <alloc_shim/debug.h>

uint32_t current_era;
static THREAD_LOCAL bool fork_leaves_threads;

static void print_warning(void *message) {
    output_line("%s", (const char *)message);
}

static void warn(UNUSED void *unused, const char *message) {
    run_exclusively(print_warning, (void *)message);
}

static uint32_t capture_stack(UNUSED void *unused) {
    static atomic_flag said;
    bool was_cut = false;
    uint32_t number = this_thread.origin ? stack_capture(this_thread.origin, &was_cut) : 0;
    if (UNLIKELY(was_cut) && !atomic_flag_test_and_set(&said))
        warn(NULL, "there are too many distinct stacks to keep; new ones keep only their innermost "
                   "frames, and in the end none");
    /* A block from before START is of an earlier era, and so is never taken for a leak. */
    return tag_make(number) - (run_has_started() ? 0 : STACK_NUMBERS);
}

static void describe(text *message, const incident *what) {
    text_add(message, ((const alloc_bug *)what->detail)->message);
}

static stored_stack *detection_stack(void) {
    const ucontext_t *fault = guard_faults_current();
    if (!fault)
        return this_thread.origin ? stack_store_current() : NULL;
    stack_trace trace;
    unwind(unwind_outside_stubs(registers_at_signal(fault)), &trace, NULL);
    return stack_store(&trace);
}

static void report(UNUSED void *unused, const alloc_bug *bug) {
    static const char *const names[] = {"overflow",           "underflow",    "use after free",
                                        "double free",        "invalid free", "size mismatch",
                                        "alignment mismatch", "mismatched"};
    if (phase != PHASE_JUDGED || !options.keep_going)
        findings_report(
            &(incident){.facts = {.kind = FINDING_HEAP, .size = bug->size, .offset = bug->offset},
                        .what = names[bug->kind],
                        .stacks = {detection_stack(), tag_stack(bug->allocation_stack),
                                   tag_stack(bug->release_stack)},
                        .count = 1,
                        .bytes = bug->size,
                        .describe = describe,
                        .detail = bug});
}

static alloc_allocator create(alloc_allocator inner) {
    return alloc_debug_create(inner,
                              &(alloc_debug_config){options.quarantine, (alloc_guard)options.guard,
                                                    capture_stack, report, warn, NULL});
}

static void configure(void) {
    heap_hooks.create_debug = create;
}

static void start(void) {
    if (heap.debug.impl)
        last_checks_expect();
    if (options.leaks)
        roots_follow_signal_stacks();
    if (options.guard)
        guard_faults_catch();
}

static void thread_begins(UNUSED void *argument) {
    if (options.leaks)
        dead_stacks_note_thread();
}

static void before_fork(void) {
    fork_leaves_threads = options.leaks && other_threads_exist();
    last_checks_note_fork(false);
}

static void after_fork_in_child(void) {
    dead_stacks_note_fork();
    if (fork_leaves_threads)
        tags_begin_era();
    if (heap.debug.impl && !heap_may_be_locked)
        last_checks_note_fork(true);
}

static void exit_begins(bool interrupted) {
    if (heap.debug.impl)
        last_checks_note_exit(interrupted);
}

static void last_checks(bool is_orderly) {
    if (heap.debug.impl && !heap_may_be_locked)
        last_checks_at_exit(is_orderly);
}

const feature checker_feature = {.configure = configure,
                                 .start = start,
                                 .thread_begins = thread_begins,
                                 .before_fork = before_fork,
                                 .after_fork_in_child = after_fork_in_child,
                                 .before_exec = last_checks_before_exec,
                                 .after_exec = last_checks_after_exec,
                                 .exit_begins = exit_begins,
                                 .last_checks = last_checks};
