#include "shim/report/findings.h"

#include "common/base/arena.h"
#include "common/base/free_list.h"
#include "common/options/options.h"
#include "common/run/ledger_memory.h"
#include "common/run/output.h"
#include "common/run/service.h"
#include "shim/process/own/exclusive.h"
#include "shim/process/phase.h"
#include "shim/process/thread.h"
#include "shim/report/ending.h"
#include "shim/report/recording.h"
#include "verdict/findings/resolve.h"

/* These hang off the first of an incident's stacks. */
typedef struct known_finding {
    struct known_finding *next;
    const process_record *process; /* a forked child keeps counts of its own */
    finding_kind kind;
    const char *what, *hot_path, *test;
    stored_stack *stacks[STACK_ROLES];
    incident_record *written; /* null if all that is known is that it is not suppressed */
} known_finding;

/* What one thread has added to an incident that may yet be suppressed. */
typedef struct open_count {
    table_entry entry;
    struct open_count *next;
    const incident_record *written;
    uint64_t thread;
    size_t count;
} open_count;

static const char *_Atomic current_test;
static THREAD_LOCAL size_t thread_findings;
static hash_table all_open_counts;
static THREAD_LOCAL open_count *open_counts;
static THREAD_LOCAL uint64_t thread_number;

void findings_set_test(const char *name) {
    current_test = name;
}

static bool is_open(const incident_record *what) {
    return what->state <= INCIDENT_CLAIMED;
}

/* Returns whether any are left. */
static bool close_counts(void) {
    for (open_count **link = &open_counts; *link;) {
        open_count *each = *link;
        if (is_open(each->written)) {
            link = &each->next;
            continue;
        }
        thread_findings += each->written->state == INCIDENT_REPORTED ? each->count : 0;
        *link = each->next;
    }
    return open_counts;
}

static bool is_own_count(void *entry, const void *written) {
    const open_count *each = entry;
    return each->written == written && each->thread == thread_number;
}

incident_state findings_outlook(const incident_record *what) {
    return options.given[OPTION_SUPPRESSIONS] || what->doubtful_tallies[0] ? what->state
                                                                           : INCIDENT_REPORTED;
}

static void count_for_thread(const incident_record *what, size_t count) {
    incident_state outlook = findings_outlook(what);
    if (outlook > INCIDENT_CLAIMED) {
        thread_findings += outlook == INCIDENT_REPORTED ? count : 0;
        return;
    }
    static _Atomic uint64_t last_thread;
    thread_number = thread_number ? thread_number : ++last_thread;
    uint64_t hash = hash_word(thread_number, (uintptr_t)what);
    open_count *own = table_find(&all_open_counts, hash, is_own_count, what);
    if (!own) {
        own = arena_allocate(sizeof *own);
        *own = (open_count){.next = open_counts, .written = what, .thread = thread_number};
        open_counts = table_add(&all_open_counts, hash, is_own_count, what, own);
    }
    own->count += count;
}

size_t findings_of_thread(void) {
    INSIDE_SHIM();
    if (close_counts()) {
        run_exclusively(findings_settle, NULL);
        close_counts();
    }
    return thread_findings;
}

static known_finding *_Atomic *list_for(const incident *what) {
    static known_finding *_Atomic without_stack;
    stored_stack *stack =
        what->stacks[STACK_DETECTED] ? what->stacks[STACK_DETECTED] : what->stacks[STACK_ALLOCATED];
    return stack ? &stack->findings : &without_stack;
}

static void count(incident_record *written, const incident *what) {
    written->count += what->count;
    written->bytes += what->bytes;
    if (what->facts.kind < FINDING_INJECTED)
        count_for_thread(written, what->facts.kind == FINDING_HOT_PATH &&
                                          what->facts.forbidden != FORBID_FAULTS
                                      ? what->count
                                      : 1);
}

static const known_finding *find(const incident *what, bool is_written) {
    const known_finding *known = *list_for(what);
    while (known && ((is_written && !known->written) || known->kind != what->facts.kind ||
                     known->what != what->what || known->hot_path != what->hot_path ||
                     known->process != ledger_process() || known->test != current_test ||
                     memcmp(known->stacks, what->stacks, sizeof what->stacks) != 0))
        known = known->next;
    return known;
}

bool findings_has_seen(const incident *what) {
    return find(what, true);
}

incident_record *findings_count_repeat(const incident *what) {
    const known_finding *known = find(what, true);
    if (known)
        count(known->written, what);
    return known ? known->written : NULL;
}

/* Two threads may both add one finding. Its records have one identity, and are added up. */
static void remember(const incident *what, incident_record *written, const char *test) {
    known_finding *known = arena_allocate(sizeof *known);
    *known = (known_finding){NULL, ledger_process(),  what->facts.kind, what->what, what->hot_path,
                             test, .written = written};
    memcpy(known->stacks, what->stacks, sizeof what->stacks);
    LIST_PUSH(*list_for(what), known);
}

static incident_record *write_down(const incident *what, const char *test, uint64_t settings) {
    incident_record *written = recording_make(what, test);
    written->settings = settings;
    count(written, what);
    ledger_publish(RECORD_INCIDENT, written);
    return written;
}

typedef struct report_request {
    const incident *what;
    incident_record *written;
    uint32_t inner_depth;
} report_request;

static void report_now(void *argument) {
    report_request *self = argument;
    const incident *what = self->what;
    if ((self->written = findings_count_repeat(what))) /* another thread was first */
        return;
    const char *test = current_test;
    incident_record *written = write_down(what, test, 0);
    bool fatal = !options.keep_going && !what->is_one_of_many &&
                 (what->facts.kind == FINDING_HOT_PATH || what->facts.kind == FINDING_HEAP);
    text report = {0};
    incident_resolve(written, fatal, output_is_coloured(), &report);
    output_write(&report);
    text_free(&report);
    if (fatal && what->facts.kind == FINDING_HEAP && written->state == INCIDENT_REPORTED)
        ending_abort();
    remember(what, written, test);
    self->written = written;
}

incident_record *findings_report(const incident *what) {
    report_request self = {what, findings_count_repeat(what), 0};
    if (self.written)
        return self.written;
    uint64_t settings = ledger_head()->service_settings;
    if (what->facts.kind != FINDING_HOT_PATH || !options.keep_going ||
        settings != resolver_settings()) {
        run_exclusively(report_now, &self);
        return self.written;
    }
    const char *test = current_test;
    incident_record *written = write_down(what, test, settings);
    remember(what, written, test);
    return written;
}

static void ask_suppressions(void *argument) {
    const report_request *self = argument;
    const char *test = current_test;
    incident_record *asked = recording_make(self->what, test);
    bool is_suppressed = incident_is_suppressed(asked);
    if (!is_suppressed && self->inner_depth && self->inner_depth != asked->facts.hot_depth) {
        asked->facts.hot_depth = self->inner_depth;
        is_suppressed = incident_is_suppressed(asked);
    }
    if (is_suppressed) {
        asked->state = INCIDENT_SUPPRESSED;
        ledger_publish(RECORD_INCIDENT, asked);
    }
    remember(self->what, is_suppressed ? asked : NULL, test);
}

bool findings_is_suppressed(const incident *what, uint32_t inner_depth) {
    if (!options.given[OPTION_SUPPRESSIONS])
        return false;
    if (!find(what, false))
        run_exclusively(ask_suppressions, &(report_request){what, NULL, inner_depth});
    const known_finding *known = find(what, false);
    if (known && known->written && is_open(known->written))
        run_exclusively(findings_settle, NULL);
    return known && known->written && known->written->state == INCIDENT_SUPPRESSED;
}

static void ask_about_thread(void *argument) {
    report_request *self = argument;
    const stored_stack *stack = self->what->stacks[STACK_DETECTED];
    text room = {0};
    incident_record *asked = text_extend(&room, sizeof *asked + stack->depth * sizeof(bare_frame));
    if (asked) {
        asked->depths[STACK_DETECTED] = stack->depth;
        asked->ends_in_virtual_delete = recording_ends_in_virtual_delete(stack);
        recording_fill_frames(stack, asked->frames);
    }
    if (!asked || !incident_is_around_thread(asked))
        self->what = NULL;
    text_free(&room);
}

bool findings_is_around_thread(stored_stack *stack) {
    report_request self = {&(incident){.stacks = {stack}}, NULL, 0};
    run_exclusively(ask_about_thread, &self);
    return self.what != NULL;
}

/* The flush also waits for what the service is still printing. */
void findings_settle(UNUSED void *unused) {
    bool any = false;
    LEDGER_EACH (incident_record, each, RECORD_INCIDENT) {
        any |= each->settings &&
               (process_is_judge() || ledger_at(each->header.process) == ledger_process());
    }
    if (!any)
        return;
    service_call(SERVICE_FLUSH, NULL, -1, NULL);
    incidents_resolve_rest(ledger_process());
}
