/* No empty passes. */
#include "verdict/totals/coverage.h"

#include "common/base/status.h"
#include "common/options/options.h"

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

static void explain_unchecked(text *message, evidence seen) {
    if (!seen.ran)
        text_add(message, "never ran");
    else if (options.warmup.entries || options.warmup.nanoseconds)
        text_printf(message, "never left its warm-up (WARMUP=%s)%s", options.given[OPTION_WARMUP],
                    seen.inlined ? "; an inlined copy warms up with the function that holds it"
                                 : "");
    else
        text_add(message, "ran only where the check was lifted");
}

static void explain(text *message, size_t check, evidence seen, bool with_advice) {
    bool matched = ledger_run()->matched[check];
    if (check == realtime_check()) {
        text_add(message, "HOT_REALTIME was never checked: ");
        if (!matched) {
            bool asked = options.hot_realtime == REALTIME_REQUESTED;
            text_printf(message, "no thread %s SCHED_FIFO, SCHED_RR or SCHED_DEADLINE%s",
                        asked ? "asked for" : "ran under",
                        asked ? "" : "; where that takes privileges, use HOT_REALTIME=requested");
            return;
        }
        text_add(message, "its hot path ");
        explain_unchecked(message, seen);
        return;
    }
    bool function = check < thread_check(0);
    bool callback = check >= callback_check(0);
    const char *pattern = function   ? options.hot_functions.items[check]
                          : callback ? options.hot_callbacks.items[check - callback_check(0)]
                                     : options.hot_threads.items[check - thread_check(0)];
    text_printf(message, "HOT_%s pattern '",
                function   ? "FUNCTIONS"
                : callback ? "CALLBACKS"
                           : "THREADS");
    text_plain(message, pattern);
    text_add(message, "' was never checked: it ");
    if (matched) {
        explain_unchecked(message, seen);
        return;
    }
    text_printf(message, "matched no %s", function ? "function" : callback ? "callback" : "thread");
    if (callback)
        list_names(message, RECORD_CALLBACK_NAME, "\n  callbacks were named: ");
    else if (!function)
        list_names(message, RECORD_THREAD_NAME, "\n  threads were named: ");
    else if (with_advice)
        suggest_functions(message, pattern);
}

/* No failure, since a program may or may not mark paths in its source. */
static void warn_of_idle_forbid(const run_totals *summary) {
    bool is_idle = ledger_run()->launched && !check_count() && forbids_blocking();
    EACH (path, summary->paths) {
        is_idle &= path->kind == PATH_PROGRAM;
    }
    if (is_idle)
        ledger_note(RECORD_WARNING,
                    "FORBID had no hot path to check. Give a HOT_ option, or if the paths are "
                    "marked in source, --require-hot-path to make this a failure",
                    true);
}

void coverage_judge(run_totals *summary) {
    if (options.survey)
        return;
    warn_of_idle_forbid(summary);
    ARRAY(evidence) all = {0};
    evidence *seen = ARRAY_EXTEND(all, check_count());
    if (!seen) {
        totals_add_problem(summary, STATUS_CANNOT_CHECK, "out of memory for the summary");
        return;
    }
    LEDGER_EACH (tally_record, tally, RECORD_TALLY) {
        for (size_t index = 0;
             ledger_at(tally->header.run) == ledger_run() && index < tally->check_count; index++) {
            evidence *check = &seen[tally->checks[index]];
            check->ran |= tally->entries || tally->host_entries;
            check->checked |= tally_was_checked(tally);
            check->inlined |= tally->inlined_copies != 0;
        }
    }
    text message = {0};
    for (size_t check = 0, failed = 0; check < check_count(); check++) {
        if (seen[check].checked)
            continue;
        text_truncate(&message, 0);
        explain(&message, check, seen[check], failed++ < MOST_PATTERNS_EXPLAINED);
        bool is_thread =
            check >= thread_check(0) && (check < callback_check(0) || check == realtime_check());
        if (is_thread && seen[check].ran && options.warmup.entries)
            text_add(&message, "; a thread is a single entry, so give WARMUP a time such as 500ms");
        totals_add_problem(summary, STATUS_FINDINGS, text_string(&message));
    }
    EACH (path, summary->paths) {
        bool warms_up = options.warmup.entries || options.warmup.nanoseconds;
        if (path->checked || !warms_up || (path->kind != PATH_LABEL && path->kind != PATH_PROGRAM))
            continue;
        text_truncate(&message, 0);
        text_add(&message, "hot path '");
        text_plain(&message, path->name);
        text_add(&message, "' was never checked: it ");
        explain_unchecked(&message, (evidence){.ran = true});
        totals_add_problem(summary, STATUS_FINDINGS, text_string(&message));
    }
    text_free(&message);
    ARRAY_FREE(all);
}
