#include "checker/checker.h"

#include "checker/faults.h"
#include "checker/leaks.h"
#include "common/options.h"
#include "common/output.h"
#include "heap/heap.h"
#include "report/exclusive.h"
#include "report/findings.h"
#include "runtime/startup.h"
#include "runtime/thread.h"

#include <alloc_shim/debug.h>

static uint32_t capture_stack(void *unused) {
    (void)unused;
    return this_thread.origin ? depot_store_current()->number : 0;
}

static void describe(text *message, const incident *what) {
    text_add(message, ((const alloc_bug *)what->detail)->message);
}

static stored_stack *detection_stack(void) {
    const ucontext_t *fault = faults_current();
    if (!fault)
        return this_thread.origin ? depot_store_current() : NULL;
    stack_trace trace;
    unwind(registers_at_signal(fault), &trace, NULL, NULL);
    return depot_store(&trace);
}

static void report(void *unused, const alloc_bug *bug) {
    static const char *const names[] = {"overflow",           "underflow",    "use after free",
                                        "double free",        "invalid free", "size mismatch",
                                        "alignment mismatch", "mismatched"};
    (void)unused;
    if (phase != PHASE_JUDGED || !options.keep_going)
        findings_report(&(incident){.kind = FINDING_HEAP,
                                    .what = names[bug->kind],
                                    .stacks = {detection_stack(), depot_find(bug->allocation_stack),
                                               depot_find(bug->release_stack)},
                                    .size = bug->size,
                                    .offset = bug->offset,
                                    .count = 1,
                                    .describe = describe,
                                    .detail = bug});
}

static void print_warning(void *message) {
    output_line("%s", (const char *)message);
}

static void warn(void *unused, const char *message) {
    (void)unused;
    run_exclusively(print_warning, (void *)message);
}

alloc_allocator checker_create(alloc_allocator inner) {
    return alloc_debug_create(inner,
                              &(alloc_debug_config){options.quarantine, (alloc_guard)options.guard,
                                                    capture_stack, report, warn, NULL});
}

void checker_start(void) {
    if (options.guard)
        faults_catch();
}

void checker_finish(bool look_for_leaks) {
    if (!heap.debug.impl)
        return;
    alloc_debug_check(heap.debug);
    if (options.leaks && look_for_leaks)
        run_exclusively(leaks_report, NULL);
}
