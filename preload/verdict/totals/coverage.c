/* No empty passes. */
#include "verdict/totals/coverage.h"

#include "common/base/arena.h"
#include "common/base/status.h"
#include "common/options/options.h"
#include "common/run/window.h"

#include <inttypes.h>

enum { MOST_NAMES_SHOWN = 12, MOST_PATTERNS_EXPLAINED = 10 };

typedef struct evidence {
    bool ran, checked, inlined;
} evidence;

static void suggest_functions(text *message, const char *pattern) {
    text files = {0};
    LEDGER_EACH (note_record, note, RECORD_OBJECT) {
        if (record_belongs(&note->header, OF_RUN))
            put_string(&files, note->text);
    }
    inspect_suggest(pattern, &files, message);
    text_free(&files);
}

static void list_names(text *message, record_type type, const char *title) {
    size_t count = 0;
    LEDGER_EACH (note_record, note, type) {
        if (record_belongs(&note->header, OF_RUN) && count < MOST_NAMES_SHOWN) {
            text_add(message, count++ ? ", " : title);
            text_plain(message, note->text);
        }
    }
}

static void explain_unchecked(text *message, option_id option, evidence seen) {
    bool warms_up = options.warmup.entries || options.warmup.nanoseconds;
    if (!seen.ran)
        text_add(message, options.start ? "never ran after START" : "never ran");
    else if (option == OPTION_CYCLE && !ledger_newest(RECORD_WAIT))
        text_printf(message, "ended no cycle, since no %sthread called it twice",
                    checks_threads() ? "hot " : "");
    else if (option == OPTION_CYCLE || (options.cycle.count && (option == OPTION_HOT_THREADS ||
                                                                option == OPTION_HOT_REALTIME)))
        text_printf(message,
                    warms_up ? "had no cycle after the warm-up (WARMUP=%s)"
                             : "had no cycle that was checked",
                    options.given[OPTION_WARMUP]);
    else if (warms_up)
        text_printf(message, "never left its warm-up (WARMUP=%s)%s%s", options.given[OPTION_WARMUP],
                    seen.inlined ? "; an inlined copy warms up with the function that holds it"
                                 : "",
                    options.warmup.entries &&
                            (option == OPTION_HOT_THREADS || option == OPTION_HOT_REALTIME)
                        ? "; a thread is a single entry, so give WARMUP a time such as 500ms"
                        : "");
    else
        text_add(message, "ran only where the check was lifted");
}

static void explain_no_match(text *message, option_id option, const char *pattern,
                             bool with_advice) {
    bool asked = options.hot_realtime == REALTIME_REQUESTED;
    if (option == OPTION_HOT_REALTIME) {
        text_printf(message, "no thread %s SCHED_FIFO, SCHED_RR or SCHED_DEADLINE%s",
                    asked ? "asked for" : "ran under",
                    asked ? "" : "; where that takes privileges, use HOT_REALTIME=requested");
    } else if (option == OPTION_HOT_CALLBACKS) {
        text_add(message, "it matched no callback");
        list_names(message, RECORD_CALLBACK_NAME, "\n  callbacks were named: ");
    } else if (option == OPTION_HOT_THREADS) {
        text_add(message, "it matched no thread");
        list_names(message, RECORD_THREAD_NAME, "\n  threads were named: ");
    } else {
        text_add(message, "it matched no function");
        if (with_advice)
            suggest_functions(message, pattern);
    }
}

static void judge_checks(run_totals *summary, const evidence *seen) {
    text message = {0};
    for (size_t check = 0, failed = 0; check < check_count(); check++) {
        const char *pattern = NULL;
        option_id option = option_of_check(check, &pattern);
        bool matched = ledger_run()->matched[check];
        if (option == OPTION_FORBID_FUNCTIONS ? matched : seen[check].checked)
            continue;
        text_truncate(&message, 0);
        text_printf(&message, pattern ? "%s pattern '%s'" : "%s", option_table[option].name,
                    pattern ? plain(pattern) : "");
        text_printf(&message, " was never checked: %s",
                    !matched  ? ""
                    : pattern ? "it "
                              : "its hot path ");
        if (matched)
            explain_unchecked(&message, option, seen[check]);
        else
            explain_no_match(&message, option, pattern, failed++ < MOST_PATTERNS_EXPLAINED);
        totals_add_problem(summary, STATUS_FINDINGS, text_string(&message));
    }
    text_free(&message);
}

static void judge_unnamed_paths(run_totals *summary) {
    text message = {0};
    EACH (path, summary->paths) {
        bool warms_up = options.warmup.entries || options.warmup.nanoseconds;
        if (path->checked || !warms_up || !path_ran(path) ||
            (path->kind != PATH_LABEL && path->kind != PATH_PROGRAM))
            continue;
        text_truncate(&message, 0);
        text_printf(&message, "hot path '%s' was never checked: it ", plain(path->name));
        explain_unchecked(&message, OPTION_COUNT, (evidence){.ran = true});
        totals_add_problem(summary, STATUS_FINDINGS, text_string(&message));
    }
    text_free(&message);
}

/* FORBID alone is no failure, since a program may or may not mark paths in its source. */
static void judge_idle_forbid(run_totals *summary) {
    bool is_idle = !marks_paths();
    EACH (path, summary->paths) {
        is_idle &= path->kind == PATH_PROGRAM || !path_ran(path);
    }
    if (is_idle && options.forbid_functions.count)
        totals_add_problem(
            summary, STATUS_FINDINGS,
            "FORBID_FUNCTIONS had no hot path to check. Give CYCLE or a HOT_ option");
    else if (is_idle && ledger_run()->launched && forbids_blocking())
        ledger_note(RECORD_WARNING,
                    "FORBID had no hot path to check. Give a HOT_ option, or if the paths are "
                    "marked in source, --require-hot-path to make this a failure",
                    true);
}

/* One that only sleeps, as a main thread may, has done nothing that needed a check. */
static bool has_worked(const tally_record *threads) {
    enum { FEW_WAKEUPS = 100, LITTLE_NANOSECONDS = 100000000 };
    return threads->wakeups / larger(threads->entries, 1) > FEW_WAKEUPS ||
           threads->processor_nanoseconds / larger(threads->entries, 1) > LITTLE_NANOSECONDS;
}

/* For what is not shown as a hot path, and so has no line of evidence. */
static void judge_limits(run_totals *summary, const tally_record *tally) {
    text warning = {0};
    uint64_t entries = tally->entries - smaller(tally->entries, tally->inherited_entries);
    if (tally->kind == PATH_FORBIDDEN && (tally->remark || tally->other_files)) {
        text_printf(&warning, "FORBID_FUNCTIONS: %s",
                    plain(ledger_at(tally->remark ? tally->remark : tally->other_files)));
    } else if (tally->kind == PATH_DIVIDED && tally->checked && entries > tally->divided_entries) {
        text_printf(&warning,
                    "%" PRIu64 " of the %" PRIu64 " hot threads '%s' had no cycle that was checked",
                    entries - tally->divided_entries, entries, plain(ledger_at(tally->name)));
    } else if (tally->kind == PATH_DIVIDED && entries > tally->divided_entries &&
               ledger_newest(RECORD_WAIT)) {
        text_printf(&warning, "the hot thread '%s' had no cycle that was checked",
                    plain(ledger_at(tally->name)));
    }
    if (warning.length && tally->kind == PATH_DIVIDED && !tally->checked && has_worked(tally)) {
        text_add(
            &warning,
            ", although it was at work. Name its wait too, or leave it out of the hot threads");
        totals_add_problem(summary, STATUS_FINDINGS, text_string(&warning));
    } else if (warning.length && (ledger_run()->launched || options.stats)) {
        ledger_note(RECORD_WARNING, text_string(&warning), true);
    }
    text_free(&warning);
}

static void judge_start(run_totals *summary) {
    text message = {0};
    text_printf(&message, "nothing was checked: START=%s has not come",
                plain(options.given[OPTION_START]));
    text_add(&message,
             options.start == START_MANUAL ? "; alloc-shim --tell PID start brings it" : "");
    if (options.survey)
        ledger_note(RECORD_WARNING, text_string(&message), true);
    else
        totals_add_problem(summary, STATUS_FINDINGS, text_string(&message));
    text_free(&message);
}

void coverage_judge(run_totals *summary) {
    bool has_started = !options.start || run_start_time() <= run_end_time();
    if (!has_started)
        judge_start(summary);
    if (options.survey || !has_started)
        return;
    judge_idle_forbid(summary);
    ARRAY(evidence) all = {0};
    evidence *seen = ARRAY_EXTEND(all, check_count());
    if (!seen) {
        totals_add_problem(summary, STATUS_CANNOT_CHECK, "out of memory for the summary");
        return;
    }
    LEDGER_EACH (tally_record, tally, RECORD_TALLY) {
        if (ledger_at(tally->header.run) != ledger_run() || !tally->name)
            continue;
        judge_limits(summary, tally);
        for (size_t index = 0; index < tally->check_count; index++) {
            evidence *check = &seen[tally->checks[index]];
            check->ran |= tally_counted_entries(tally) || tally->host_entries;
            check->checked |= tally_was_checked(tally);
            check->inlined |= tally->inlined_copies != 0;
        }
    }
    judge_checks(summary, seen);
    judge_unnamed_paths(summary);
    ARRAY_FREE(all);
}
