#include "shim/blocking/fault_findings.h"

#include "common/options/options.h"
#include "shim/blocking/events.h"
#include "shim/process/symbols/loaded_files.h"

typedef struct fault {
    const fault_source *source;
    const fault_sample *sample; /* null for those that have none */
} fault;

static void explain_sample(text *detail, const fault *which) {
    uintptr_t address = which->sample->address;
    loaded_file *file = loaded_file_at(address);
    text_printf(detail, "at address %p", (void *)address);
    if (file && loaded_file_protection(file, address)) /* not in a gap between segments */
        text_printf(detail, ", in %s", path_last_part(loaded_file_path(file)));
    if (fault_ring_saw_major(&which->source->ring, address))
        text_add(detail, ", which had to be read from disk");
}

static void explain(text *detail, const incident *what) {
    const fault *which = what->detail;
    if (which->sample) {
        explain_sample(detail, which);
        return;
    }
    text_count(detail, what->count, "page fault", "page faults");
    if (which->source->cause)
        text_printf(detail,
                    " in this entry. The kernel gives only their count, and no address or stack "
                    "(perf_event_open: %s)",
                    error_text(which->source->cause));
    else
        text_printf(detail,
                    " whose samples were lost: only the last %d of a burst have an address "
                    "and a stack",
                    KEPT_SAMPLES);
}

static hot_event event_for(const fault_reading *reading, const fault *which) {
    return (hot_event){.forbidden = FORBID_FAULTS,
                       .what = "page fault",
                       .count = 1,
                       .now = reading->now,
                       .entry = reading->entry,

                       .explain = explain,
                       .detail = which,
                       .hint =
                           "call mlockall(MCL_CURRENT | MCL_FUTURE), and touch buffers and stacks "
                           "before the hot path needs them."};
}

static bool is_on_own_stack(uintptr_t address) {
    for (const own_stack *each = own_stacks(); each; each = each->next)
        if (own_stack_holds(each, address))
            return true;
    return false;
}

/* The bundled allocator's code is in the shim too. What it touches for the program is elsewhere. */
static bool is_heaps(const fault_sample *sample) {
    enum { NEAR_STACK_BYTES = 64 << 10 };
    uintptr_t stack = registers_in_sample(sample->registers).stack;
    return !address_is_in_shim(sample->address) && !is_on_own_stack(stack) &&
           sample->address - stack + NEAR_STACK_BYTES >= 2UL * NEAR_STACK_BYTES;
}

/* Reports the first page fault inside a heap call that was no finding itself, with the stack of
 * that call, which is still in progress. */
static void check_for_heap(const fault_reading *reading) {
    fault which = {reading->source, NULL};
    for (size_t index = 0; index < reading->sample_count && !which.sample; index++)
        which.sample = is_heaps(&reading->samples[index]) ? &reading->samples[index] : NULL;
    hot_event event = event_for(reading, &which);
    event.now = (registers){0};
    if (which.sample && heap_works_for_program())
        event_check(&event, NULL);
}

static void check_sample(const fault_reading *reading, const fault_sample *sample) {
    registers at = registers_in_sample(sample->registers);
    hot_event event = event_for(reading, &(fault){reading->source, sample});
    event.from = unwind_outside_stubs(at);
    if (address_is_in_shim(at.address - 1) || is_on_own_stack(at.stack))
        return;
    uint64_t values[SAMPLED_REGISTER_COUNT];
    memcpy(values, sample->registers, sizeof values);
    values[SAMPLED_REGISTER_COUNT - 1] = event.from.address - 1;
    event.copy = &(stack_copy){at.stack, smaller(sample->stack_bytes, sizeof sample->stack),
                               sample->stack, UINTPTR_MAX, caller_in_sample(values)};
    event.time = sample->time;
    hot_check_event(&event);
}

/* Those that may have come before the end of a timed warm-up are taken to have. */
static void check_others(const fault_reading *reading) {
    hot_event event = event_for(reading, &(fault){reading->source, NULL});
    event.count = reading->others;
    event.time = options.warmup.nanoseconds || options.start ? reading->source->read_at : 0;
    event.only_count_is_known = reading->source->cause;
    hot_check_event(&event);
}

void faults_check(const fault_reading *reading) {
    if (!reading->entry && this_thread.origin) {
        check_for_heap(reading);
        return;
    }
    if (!reading->entry && is_covered(reading->now, FORBID_FAULTS))
        return;
    for (size_t index = 0; index < reading->sample_count; index++)
        check_sample(reading, &reading->samples[index]);
    if (reading->others)
        check_others(reading);
}
