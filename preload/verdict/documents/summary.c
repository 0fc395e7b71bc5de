#include "verdict/documents/summary.h"

#include "common/base/arena.h"
#include "common/options/options.h"
#include "support/numbers.h"
#include "verdict/documents/findings_table.h"
#include "verdict/survey/survey.h"

/* What was not forbidden was not counted, so it gets no figure. Returns the sum of them all. */
static uint64_t print_counts(text *out, const path_total *path) {
    static const char *const nouns[][2] = {{"allocation", "allocations"},
                                           {"lock", "locks"},
                                           {"system call", "system calls"},
                                           {"page fault", "page faults"}};
    const char *separator = "";
    uint64_t sum = path->frees;
    for (forbidden_kind kind = 0; kind < FORBIDDEN_KINDS; kind++) {
        uint64_t count = kind == FORBID_HEAP ? path->allocations : path->blocked[kind];
        if (!options.forbid[kind] && !count) /* a test's assertion forbids the heap regardless */
            continue;
        sum += count;
        text_add(out, separator);
        separator = ", ";
        text_count(out, count, nouns[kind][0], nouns[kind][1]);
        text_add(out, path->inlined_copies ? " seen" : "");
        if (kind == FORBID_HEAP && path->frees) {
            text_add(out, ", ");
            text_count(out, path->frees, "free", "frees");
        }
    }
    return sum;
}

static void print_forbidden(text *out) {
    const char *separator = "; forbidden: ";
    for (forbidden_kind kind = 0; kind < FORBIDDEN_KINDS; kind++)
        if (options.forbid[kind]) {
            text_printf(out, "%s%s", separator, forbidden_name(kind));
            separator = ", ";
        }
    for (size_t index = 0; index < options.allow_calls.count; index++) {
        text_add(out, index ? ", " : "; allowed: ");
        text_plain(out, options.allow_calls.items[index]);
    }
}

static void print_thread_figures(text *out, const path_total *path) {
    text_add(out, "; hot for ");
    text_duration(out, path->hot_nanoseconds);
    text_add(out, ", ");
    text_duration(out, path->processor_nanoseconds);
    text_add(out, " of processor time, ");
    text_count(out, path->wakeups, "wake-up", "wake-ups");
}

void summary_print_path(text *out, const run_totals *summary, const path_total *path) {
    text_add(out, path->kind == PATH_THREAD ? "thread " : "");
    text_plain(out, path->name);
    text_add(out, ": ");
    if (path->entries || !path->inlined_copies) {
        text_count(out, path->entries, "entry", "entries");
        text_add(out, ", ");
    }
    if (!path->checked)
        text_add(out, path_ran(path) ? "not checked" : "never ran");
    else if (print_counts(out, path) && !summary->findings.count)
        text_add(out, " (all accepted)");
    if (path->checked && forbids_blocking())
        print_forbidden(out);
    if (path->inlined_copies) {
        text_add(out, "; the entries of ");
        text_count(out, path->inlined_copies, "inlined copy", "inlined copies");
        text_add(out, " cannot be counted, so there is no proof that inlined code ran");
    }
    if (path->remark) {
        text_add(out, "; ");
        text_plain(out, path->remark);
    }
    if (path_has_thread_figures(path))
        print_thread_figures(out, path);
}

static void print_paths(text *out, const run_totals *summary, bool evidence) {
    EACH (path, summary->paths) {
        if ((evidence && path_ran(path)) || path->inlined_copies) {
            text_add(out, "alloc-shim: hot path ");
            summary_print_path(out, summary, path);
            text_add(out, "\n");
        }
    }
}

static void print_statistics(text *out, const run_totals *summary) {
    enum { BAR = 30 };
    const heap_statistics *totals = &summary->statistics;
    text_add(out, "alloc-shim: statistics for allocator ");
    text_plain(out, summary->allocator);
    text_printf(out, summary->processes > 1 ? ", over %zu processes\n" : "\n", summary->processes);
    for (heap_call call = 0; call < CALL_COUNT; call++)
        if (totals->calls[call])
            text_printf(out, "  %-18s %12" PRIu64 " calls\n", call_name(call), totals->calls[call]);
    text_printf(out, "  %-18s %12" PRIu64 " bytes\n  %-18s %12" PRIu64 " bytes\n", "requested",
                totals->bytes, "peak", totals->peak);
    uint64_t most = 0;
    for (size_t bucket = 0; bucket < SIZE_CLASSES; bucket++)
        most = larger(most, totals->sizes[bucket]);
    text_add(out, most ? "  histogram of sizes:\n" : "");
    for (size_t bucket = 0; bucket < SIZE_CLASSES; bucket++) {
        if (!totals->sizes[bucket])
            continue;
        static const char *const units[] = {"B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
        text_printf(out, "    up to %3u %-6s %12" PRIu64 " %.*s\n", 1U << bucket % 10,
                    units[bucket / 10], totals->sizes[bucket],
                    (int)((totals->sizes[bucket] * BAR + most - 1) / most),
                    "##############################");
    }
}

void summary_print(text *out, const run_totals *summary, bool evidence) {
    if (summary->allocator && options.stats)
        print_statistics(out, summary);
    evidence |= summary->findings.count != 0;
    if (!options.survey)
        print_paths(out, summary, evidence);
    if (summary->findings.count)
        table_print(out, summary);
    if (evidence && summary->suppressed) {
        text_add(out, "alloc-shim: ");
        text_count(out, summary->suppressed, "finding was suppressed\n",
                   "findings were suppressed\n");
    }
    EACH (rule, summary->unused) {
        if (!evidence && !options.keep_going)
            break;
        text_printf(out, "alloc-shim: unused suppression at %s:%u: %s\n",
                    plain(options.given[OPTION_SUPPRESSIONS]), (*rule)->line_number,
                    plain((*rule)->line));
    }
    LEDGER_EACH (note_record, note, RECORD_WARNING) {
        if (ledger_run()->launched || record_belongs(&note->header, OF_PROCESS))
            text_printf(out, "alloc-shim: %s\n", note->text);
    }
    summary_print_problems(out, summary);
    survey_print(out);
}

void summary_print_problems(text *out, const run_totals *summary) {
    EACH (each, summary->problems) {
        if (!each->already_printed)
            text_printf(out, "alloc-shim: %s\n", each->message);
    }
}

void summary_print_after_death(text *out, pid_t process) {
    static const process_record *last; /* after exec, the service knows a process twice */
    const process_record *dead = process_unfinished(process);
    if (!dead || dead == last)
        return;
    last = dead;
    run_totals summary = totals_of_findings_in(dead);
    bool all_shown = true;
    EACH (each, summary.findings) {
        all_shown &= each->first->was_shown || each->first->is_postscript;
    }
    if (!all_shown)
        table_print(out, &summary);
    totals_free(&summary);
}
