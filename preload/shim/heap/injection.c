#include "shim/heap/injection.h"

#include "common/options/options.h"
#include "common/run/output.h"
#include "common/run/window.h"
#include "machine/machine.h"
#include "shim/process/own/work.h"
#include "shim/process/phase.h"
#include "shim/report/findings.h"
#include "shim/report/recording.h"
#include "verdict/findings/finding.h"

#include <alloc_shim/failing.h>

/* Enough to see past wrappers such as xmalloc, without a new site for each level of a recursion. */
enum { SITE_DEPTH = 12 };

static atomic_uint_fast64_t allocations;
static atomic_bool has_failed;

bool injection_is_wanted(void) {
    return options.given[OPTION_FAIL_AT] || ledger_run()->listing_sites;
}

static uint64_t current_site(void) {
    stored_stack *stack = stack_store_current();
    if (stack->site)
        return stack->site;
    stack->site = stack_portable_hash(stack, SITE_DEPTH) >> 16 | 1;
    if (ledger_run()->listing_sites) {
        site_record *entry = ledger_new(sizeof *entry + stack->depth * sizeof *entry->frames);
        *entry =
            (site_record){.site = stack->site, .call = this_thread.call, .depth = stack->depth};
        recording_fill_frames(stack, entry->frames);
        ledger_publish(RECORD_SITE, entry);
    }
    return stack->site;
}

static bool is_due(uint64_t number) {
    static atomic_flag site_has_failed;
    const failure_plan *plan = &options.fail_at;
    if (plan->number)
        return plan->lasting ? number >= plan->number : number == plan->number;
    return current_site() == plan->site && !atomic_flag_test_and_set(&site_has_failed);
}

static void describe(text *message, const incident *what) {
    text_printf(message, "injected failure: %s of ", what->what);
    text_count(message, what->facts.size, "byte", "bytes");
    text_printf(message, ", allocation %" PRIu64 " since main began", what->facts.number);
}

static void fail_if_due(void *argument) {
    finding_facts *facts = argument;
    if (!is_due(facts->number))
        return;
    facts->kind = FINDING_INJECTED;
    has_failed = true;
    findings_report(&(incident){.facts = *facts,
                                .what = call_name(this_thread.call),
                                .stacks = {stack_store_current()},
                                .count = 1,
                                .bytes = facts->size,
                                .describe = describe});
}

/* The layer's own count includes the allocations before main. */
static bool decide(UNUSED void *context, UNUSED size_t number_in_layer, size_t size,
                   UNUSED bool due_in_layer) {
    if (phase < PHASE_MAIN || phase == PHASE_JUDGED || !run_has_started())
        return false;
    finding_facts facts = {.size = size, .number = ++allocations};
    on_own_stack(fail_if_due, &facts);
    return facts.kind == FINDING_INJECTED;
}

static void describe_crash(text *message, const incident *what) {
    text_printf(message, "SIG%s after the injected failure", sigabbrev_np((int)what->facts.number));
}

/* The thread's last fault that a handler of the program's took. */
static THREAD_LOCAL struct {
    int number;
    uintptr_t address;
} handled;

static bool is_fatal(const caught_signal *caught) {
    return action_in_slot(caught->slot)->handler == SIG_DFL;
}

/* A handler that aborts, or raises the signal again, is not where the program went wrong. */
static void report_crash(void *argument) {
    const caught_signal *caught = argument;
    int number = caught->number;
    stack_trace trace;
    unwind(unwind_outside_stubs(registers_at_signal(caught->context)), &trace, NULL);
    if (!is_fatal(caught)) {
        handled = (__typeof__(handled)){number, trace.depth ? trace.returns[0] : 0};
        return;
    }
    for (uint32_t index = 1; index < trace.depth && handled.number; index++)
        if (trace.returns[index] - handled.address + 1 <= 2) {
            memmove(trace.returns, trace.returns + index,
                    (trace.depth -= index) * sizeof *trace.returns);
            number = handled.number;
            break;
        }
    findings_report(&(incident){.facts = {.kind = FINDING_CRASH, .number = (uint64_t)number},
                                .what = number == SIGABRT ? "abort" : "crash",
                                .stacks = {stack_store(&trace)},
                                .count = 1,
                                .describe = describe_crash});
}

bool injection_see_crash(const caught_signal *caught) {
    if (has_failed && !this_thread.divert.inside && (is_fatal(caught) || caught->info->si_code > 0))
        own_work(report_crash, (void *)caught);
    return false;
}

void injection_start(void) {
    static const int crashes[] = {SIGSEGV, SIGABRT, SIGBUS, SIGILL, SIGFPE};
    for (size_t index = options.guard ? 1 : 0;
         options.given[OPTION_FAIL_AT] && index < COUNT_OF(crashes); index++)
        signal_observe(crashes[index], injection_see_crash);
}

alloc_allocator injection_create(alloc_allocator inner) {
    return alloc_failing_create(inner, &(alloc_failing_config){.decide = decide});
}

void injection_finish(void) {
    if (!options.given[OPTION_FAIL_AT] || !process_is_first())
        return;
    LEDGER_EACH (finding_record, finding, RECORD_FINDING) {
        if (finding->facts.kind == FINDING_INJECTED)
            return;
    }
    output_line("FAIL_AT=%s was not reached: the allocations since main began number %" PRIu64,
                options.given[OPTION_FAIL_AT], allocations);
}
