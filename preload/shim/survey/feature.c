/* SURVEY: every call of every thread is counted, and none is a finding. */
#include "shim/process/feature.h"

#include "common/base/fields.h"
#include "common/options/options.h"
#include "shim/heap/bypass.h"
#include "shim/heap/heap.h"
#include "shim/hot/cycles/cycles.h"
#include "shim/hot/notes.h"
#include "shim/process/phase.h"
#include "shim/survey/sites.h"
#include "shim/survey/threads.h"
#include "shim/survey/waits.h"
#include "support/numbers.h"

static void note_entry(const open_path *open, const hot_event *event) {
    if (!event->entry)
        entry_catch_up(open->entry, open->path);
    if (event->entry || notes_of(open->entry, open->path)->counts[event->forbidden]++)
        return;
    tally_record *tally = path_tally(open->path);
    tally->dirty_entries[event->forbidden]++;
    uint64_t number = entry_number(open->entry, open->path);
    tally->last_dirty_entry = larger(tally->last_dirty_entry, number);
    if (number == tally->leading_dirty_entries + 1)
        tally->leading_dirty_entries = number;
}

static void observe(const hot_event *event, const open_paths *open, const stack_trace *trace) {
    const open_path *innermost = NULL;
    EACH (each, open->each) {
        note_entry(each, event);
        if (!innermost || each->stack_position < innermost->stack_position)
            innermost = each;
    }
    survey_thread *own = survey_own_thread();
    uint64_t now = monotonic_nanoseconds();
    unsigned age = survey_count(own, event->forbidden, event->count, now);
    own->all_calls += !cycles_wait_in(event->function);
    survey_site *site = survey_site_for(own, innermost, event, trace, now);
    if (!site)
        return;
    site->calls[age] += event->count;
    if (event->forbidden == FORBID_HEAP && !event->releases)
        site->bytes += event->size;
}

static void note_first_entry(void) {
    survey_own_thread()->runs_paths = true;
}

static bool reports_on_run(void) {
    return options.survey;
}

static void configure(void) {
    if (!options.survey)
        return;
    heap_hooks.checks_every_call = true;
    hot_check_observe(observe);
    wait_observer = survey_note_wait;
    first_entry_hook = note_first_entry;
    loaded_files_record_early();
}

static void note_command(void) {
    text words = {0};
    text command = {0};
    file_read("/proc/self/cmdline", &words, 1 << 20);
    for (fields rest = fields_of(&words); fields_left(&rest);) {
        text_add(&command, command.length ? " " : "");
        text_shell(&command, take_string(&rest));
    }
    if (command.length)
        ledger_note(RECORD_COMMAND, command.bytes, true);
    text_free(&words);
    text_free(&command);
}

static void start(void) {
    if (!options.survey)
        return;
    /* Those of the program that this process ran before an exec. */
    LEDGER_EACH (survey_thread, thread, RECORD_SURVEY_THREAD) {
        if (thread->address.tid && ledger_at(thread->header.process) == ledger_process() &&
            thread != survey_own_thread())
            thread->has_ended = true;
    }
    survey_own_thread();
    if (process_is_first() && !ledger_newest(RECORD_COMMAND)) {
        note_command();
        bypass_refuse(true);
    }
}

/* The first search for waits takes some milliseconds, which are not the program's start-up. */
static void files_changed(void) {
    static bool has_begun;
    if (options.survey && !has_begun)
        survey_thread_restart();
    has_begun = true;
}

static void thread_returns(void) {
    if (options.survey)
        survey_thread_ends();
}

static void exit_begins(UNUSED bool interrupted) {
    LEDGER_EACH (survey_thread, thread, RECORD_SURVEY_THREAD) {
        if (thread->address.tid && ledger_at(thread->header.process) == ledger_process() &&
            !thread->has_ended) {
            survey_record_end(thread);
        }
    }
    survey_thread_ends();
}

static void after_fork_in_child(void) {
    survey_thread_after_fork();
    survey_waits_after_fork();
}

const feature survey_feature = {.reports_on_run = reports_on_run,
                                .configure = configure,
                                .start = start,
                                .files_changed = files_changed,
                                .thread_returns = thread_returns,
                                .thread_ends = thread_returns,
                                .after_fork_in_child = after_fork_in_child,
                                .exit_begins = exit_begins};
