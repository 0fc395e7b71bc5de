#include "shim/hot/judge.h"

#include "common/run/history.h"
#include "common/run/window.h"
#include "shim/hot/blocks.h"
#include "shim/hot/dirty_entries.h"
#include "shim/report/problem.h"
#include "shim/stack/depth.h"

#include <inttypes.h>

/* How long an entry that is over its budget may put off the abort. */
enum { PATIENCE_NANOSECONDS = 1000000000 };

static _Atomic uint64_t abort_is_due;

static path_kind kind_of(const open_path *open) {
    return open->path->tally->kind;
}

static bool has_no_end(const open_path *open) {
    return is_whole_thread(kind_of(open)) || kind_of(open) == PATH_PROGRAM;
}

static uint64_t budget_of(const open_path *open) {
    return open->path->is_assertion ? open->entry->limit : options.budget;
}

static void describe(text *message, const incident *what) {
    static const char *const before[FORBIDDEN_KINDS] = {"", "", "system call ", "", "call of "};
    text_printf(message, "%s%s", before[what->facts.forbidden], what->what);
    if (what->facts.forbidden == FORBID_HEAP) {
        text_add(message, " of ");
        text_count(message, what->facts.size, "byte", "bytes");
    }
    text_add(message, what->facts.path_kind == PATH_PROGRAM ? " under the terminating allocator"
                                                            : " on a hot path");
    if (what->budget)
        text_printf(message, ", in an entry that went past the budget of %" PRIu64, what->budget);
}

static incident incident_of(const hot_event *event, stored_stack *stack) {
    incident what = {.facts = {.kind = FINDING_HOT_PATH,
                               .forbidden = event->forbidden,
                               .releases = event->releases,
                               .size = event->size},
                     .what = event->what,
                     .stacks = {stack},
                     .count = event->count,
                     .bytes = event->size,
                     .describe = describe,
                     .explain = event->explain,
                     .detail = event->detail};
    if (event->releases)
        blocks_explain_release(event->block, &what);
    return what;
}

static void place_on(incident *what, const open_path *open, const hot_event *event) {
    what->hot_path = open->path->name;
    what->facts.path_kind = kind_of(open);
    what->facts.hot_depth = open->depth;
    what->budget = event->forbidden == FORBID_HEAP ? budget_of(open) : 0;
    what->hint = is_whole_thread(kind_of(open)) && event->hint_for_thread ? event->hint_for_thread
                                                                          : event->hint;
    what->hint = what->hint ? what->hint : open->path->hint;
}

/* What only the first of a finding needs, and what cannot be had later. */
static void complete(incident *what, const open_path *open, const hot_event *event) {
    if (has_no_end(open))
        what->facts.age =
            larger(run_age_at(event->time ? event->time : monotonic_nanoseconds()), 1);
    if (!open->depth && open->stack_position != UINTPTR_MAX)
        what->facts.label_depth = stack_depth_of(open->stack_position, event->from, event->copy,
                                                 what->stacks[STACK_DETECTED]->depth);
}

/* Returns whether the program must end for it. `written` is null if it may be new. */
static bool report(const open_path *open, incident *what, incident_record *written) {
    what->facts.number = kind_of(open) == PATH_ASIDE ? 0 : open->notes->ordinal;
    written = written ? written : findings_report(what);
    dirty_entries_note(path_tally(open->path), open->notes, written);
    return !options.keep_going && written->state == INCIDENT_REPORTED;
}

/* One call is one finding, however many entries have noted it. */
static void withdraw(const open_paths *all, const incident *what) {
    EACH (each, all->each) {
        noted_call *noted = each->notes ? notes_find(each->notes, what) : NULL;
        if (noted) {
            noted->what.count -= smaller(noted->what.count, what->count);
            noted->what.bytes -= smaller(noted->what.bytes, what->bytes);
        }
    }
}

static void repeat_detail(text *detail, const incident *what) {
    text_add(detail, what->detail);
}

static void report_noted(const open_paths *all, const open_path *open, noted_call *noted) {
    if (!noted->what.count)
        return;
    incident what = noted->what;
    what.is_one_of_many = true;
    what.detail = text_string(&open->notes->details) + noted->detail;
    open->notes->must_abort |= report(open, &what, NULL);
    withdraw(all, &what);
}

static void count(const open_path *open, const hot_event *event) {
    entry_notes *notes = open->notes;
    tally_record *tally = path_tally(open->path);
    bool allocates = event->forbidden == FORBID_HEAP && !event->releases;
    *(event->releases ? &notes->frees : &notes->counts[event->forbidden]) += event->count;
    if (allocates && tally->kind == PATH_PROGRAM) /* all threads share that entry */
        __atomic_fetch_add(&notes->bytes, event->size, __ATOMIC_RELAXED);
    else if (allocates)
        notes->bytes += event->size;
    if (tally->kind == PATH_CYCLE) {
        tally->unjudged_calls += event->count;
        return;
    }
    tally->checked = true;
    *(event->releases ? &tally->frees
      : allocates     ? &tally->allocations
                      : &tally->blocked[event->forbidden]) += event->count;
    if (allocates)
        history_note_size(tally_history(tally), notes->ordinal,
                          tally->kind == PATH_PROGRAM ? tally->allocations
                                                      : notes->counts[FORBID_HEAP],
                          notes->bytes);
}

static noted_call *note_first(const open_path *open, incident *what, const hot_event *event,
                              uint32_t inner_depth) {
    entry_notes *notes = open->notes;
    complete(what, open, event);
    noted_call *noted = notes_add(notes, what);
    if (!noted) {
        problem_report(false, "cannot check all hot paths: out of memory");
        return NULL;
    }
    noted->inner_depth = inner_depth;
    noted->what.explain = what->explain && !findings_has_seen(what) ? repeat_detail : NULL;
    if (noted->what.explain) {
        noted->detail = (uint32_t)notes->details.length;
        what->explain(&notes->details, what);
        text_extend(&notes->details, 1);
    }
    return noted;
}

/* Past the notes' limit, calls from new places lose their stacks. Null if nothing is left to judge.
 */
static noted_call *note(const open_path *open, incident what, const hot_event *event,
                        uint32_t inner_depth) {
    entry_notes *notes = open->notes;
    place_on(&what, open, event);
    noted_call *noted = notes_find(notes, &what);
    if (!noted && notes_are_full(notes)) {
        if (findings_is_suppressed(&what, inner_depth)) {
            findings_count_repeat(&what);
            return NULL;
        }
        what.stacks[STACK_DETECTED] = stack_store(&(stack_trace){0});
        what.facts.hot_depth = 0;
        noted = notes_find(notes, &what);
    }
    if (!noted && !(noted = note_first(open, &what, event, inner_depth)))
        return NULL;
    noted->calls += what.count;
    noted->what.count += what.count;
    noted->what.bytes += what.bytes;
    if (event->forbidden == FORBID_HEAP && !noted->is_suppressed)
        notes->budget_used[event->releases] += what.count;
    return noted;
}

static bool exceeds(const entry_notes *notes, uint64_t budget) {
    return larger(notes->budget_used[0], notes->budget_used[1]) > budget;
}

/* Suppressions need names, so they are asked only once they can make a difference. */
static void apply_budget(const open_paths *all, const open_path *open) {
    entry_notes *notes = open->notes;
    if (notes->is_over_budget || !exceeds(notes, budget_of(open)))
        return;
    for (; notes->asked < notes->calls.count; notes->asked++) {
        noted_call *each = &notes->calls.items[notes->asked];
        each->is_suppressed = each->what.facts.forbidden == FORBID_HEAP &&
                              findings_is_suppressed(&each->what, each->inner_depth);
        if (each->is_suppressed) {
            notes->budget_used[each->what.facts.releases] -= each->calls;
            report_noted(all, open, each);
        }
    }
    if (!(notes->is_over_budget = exceeds(notes, budget_of(open))))
        return;
    EACH (each, notes->calls) {
        report_noted(all, open, each);
    }
}

static void abort_if_due(const open_path *open) {
    if (!open->notes->must_abort)
        return;
    uint64_t now = monotonic_nanoseconds();
    atomic_compare_exchange_strong(&abort_is_due, &(uint64_t){0}, now + PATIENCE_NANOSECONDS);
    if (has_no_end(open) || now > abort_is_due)
        run_exclusively(notes_abort, NULL);
}

/* Returns whether the call is a finding, or will be. */
static bool judge_noted(const open_paths *all, const open_path *open, const hot_event *event) {
    if (kind_of(open) == PATH_CYCLE)
        return event->forbidden != FORBID_HEAP || !options.budget;
    apply_budget(all, open);
    if (open->notes->is_over_budget || open->noted->is_suppressed)
        report_noted(all, open, open->noted);
    abort_if_due(open);
    return open->notes->is_over_budget || open->noted->is_suppressed;
}

typedef struct urgent_report {
    const open_path *open;
    incident *what;
    incident_record *written;
} urgent_report;

static void report_and_abort(void *argument) {
    const urgent_report *self = argument;
    if (report(self->open, self->what, self->written))
        run_exclusively(notes_abort, NULL);
}

/* Under ON_ERROR=abort, other threads wait from the report until the end. */
static void report_at_once(const open_path *open, incident *what, const hot_event *event) {
    place_on(what, open, event);
    urgent_report request = {open, what, findings_count_repeat(what)};
    if (!request.written)
        complete(what, open, event);
    if (request.written || options.keep_going)
        report_and_abort(&request);
    else
        run_exclusively(report_and_abort, &request);
}

static bool is_further_in(const open_path *one, const open_path *other) {
    return !other || one->stack_position < other->stack_position;
}

bool judge_event(const hot_event *event, open_paths *open, stored_stack *stack) {
    incident what = incident_of(event, stack);
    entry_notes borrowed; /* another thread's entry has notes that are not this one's to change */
    const open_path *innermost = NULL;
    const open_path *at_once = NULL;
    EACH (each, open->each) {
        innermost = each->is_charged && is_further_in(each, innermost) ? each : innermost;
    }
    if (!innermost)
        return false;
    EACH (each, open->each) {
        if (!each->is_charged)
            continue;
        if (event->entry)
            borrowed = (entry_notes){.ordinal = entry_number(each->entry, each->path)};
        each->notes = event->entry ? &borrowed : notes_of(each->entry, each->path);
        count(each, event);
        if (kind_of(each) == PATH_CYCLE || (event->forbidden == FORBID_HEAP && budget_of(each)))
            each->noted = note(each, what, event, innermost->depth);
        else if (is_further_in(each, at_once))
            at_once = each;
    }
    if (event->forbidden == FORBID_HEAP && !event->releases)
        blocks_expect(
            &(block_origin){stack, event->what, (at_once ? at_once : innermost)->path->name});
    if (at_once) {
        if (is_whole_thread(kind_of(at_once)))
            memcpy(what.doubtful_tallies, open->doubtful_tallies, sizeof what.doubtful_tallies);
        report_at_once(at_once, &what, event);
        withdraw(open, &what);
    }
    bool is_finding = (innermost->noted && judge_noted(open, innermost, event)) || at_once;
    EACH (each, open->each) {
        is_finding |= each != innermost && each->noted && judge_noted(open, each, event);
    }
    return is_finding;
}

static void report_cycle(hot_entry *entry) {
    open_paths all;
    open_paths_begin(&all);
    open_paths_add(&all, entry, entry->path, UINTPTR_MAX, 0);
    all.room->notes = entry->notes;
    if (options.budget)
        apply_budget(&all, all.room);
    EACH (each, entry->notes->calls) {
        if (!options.budget || each->what.facts.forbidden != FORBID_HEAP)
            report_noted(&all, all.room, each);
    }
}

static void count_cycle(tally_record *tally, const entry_notes *notes) {
    tally->allocations += notes->counts[FORBID_HEAP];
    tally->frees += notes->frees;
    tally->unjudged_calls -= notes->frees;
    for (forbidden_kind kind = 0; kind < FORBIDDEN_KINDS; kind++) {
        tally->blocked[kind] += kind == FORBID_HEAP ? 0 : notes->counts[kind];
        tally->unjudged_calls -= notes->counts[kind];
    }
    if (notes->counts[FORBID_HEAP])
        history_note_size(tally_history(tally), notes->ordinal, notes->counts[FORBID_HEAP],
                          notes->bytes);
}

/* The counts come last, so that calls never look accepted because the process ended meanwhile. */
void judge_cycle(hot_entry *entry) {
    tally_record *tally = path_tally(entry->path);
    tally->cycles_in_judgement++;
    if (ledger_head()->cycles_closed != WINDOW_MARK) {
        report_cycle(entry);
        count_cycle(tally, entry->notes);
    }
    tally->cycles_in_judgement--;
}

void judge_process_ends(void) {
    if (abort_is_due)
        run_exclusively(notes_abort, NULL);
}

void judge_after_fork(void) {
    abort_is_due = 0;
}
