#include "verdict/documents/summary.h"

#include "common/base/arena.h"
#include "common/options/options.h"
#include "support/numbers.h"
#include "verdict/documents/evidence.h"
#include "verdict/documents/findings_table.h"
#include "verdict/survey/survey.h"

static void print_paths(text *out, const run_totals *summary, bool evidence) {
    evidence_memory said = {0};
    EACH (path, summary->paths) {
        if ((evidence && (path_ran(path) || path->unjudged_calls)) || path->inlined_copies) {
            text_add(out, "alloc-shim: hot path ");
            evidence_print_counts(out, summary, path, &said);
            text_add(out, "\n");
            evidence_print_entries(out, summary, path);
        }
    }
    if (evidence)
        evidence_print_other_files(out, summary, "alloc-shim: ", &said);
    text_free(&said.remarks);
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
