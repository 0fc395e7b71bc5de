#include "verdict/totals/totals.h"

#include "common/base/arena.h"
#include "common/base/status.h"
#include "common/options/options.h"
#include "support/numbers.h"
#include "verdict/totals/coverage.h"
#include "verdict/totals/paths.h"

bool record_belongs(const record *header, totals_of extent) {
    if (extent == OF_PROCESS)
        return ledger_at(header->process) == ledger_process();
    return extent == OF_LEDGER || ledger_at(header->run) == ledger_run() ||
           ledger_at(header->process) == ledger_process();
}

static bool identity_before(const void *left, const void *right) {
    const finding_record *a = ((const finding_total *)left)->first;
    const finding_record *b = ((const finding_total *)right)->first;
    if (a->facts.identity != b->facts.identity)
        return a->facts.identity < b->facts.identity;
    int order = strcmp(finding_string(a, FIELD_TEST), finding_string(b, FIELD_TEST));
    return order ? order < 0 : a < b;
}

bool finding_is_more_important(const finding_total *a, const finding_total *b) {
    bool leak = a->first->facts.kind == FINDING_LEAK;
    if (leak != (b->first->facts.kind == FINDING_LEAK))
        return !leak;
    if (finding_is_held(a->first) != finding_is_held(b->first))
        return finding_is_held(b->first);
    if (!leak && a->count != b->count)
        return a->count > b->count;
    return a->bytes != b->bytes ? a->bytes > b->bytes : a->first < b->first;
}

static bool more_important(const void *a, const void *b) {
    return finding_is_more_important(a, b);
}

static void credit_paths(run_totals *summary, const char *name, uint64_t findings) {
    for (path_total *path = paths_next_named(summary, name, NULL); path;
         path = paths_next_named(summary, name, path))
        path->findings += findings;
}

static void total_findings(run_totals *summary, totals_of extent, const process_record *other) {
    ARRAY(finding_total) all = {0};
    LEDGER_EACH (finding_record, finding, RECORD_FINDING) {
        finding_total total = {finding, finding_counts(finding)->count,
                               finding_counts(finding)->bytes};
        bool belongs = other ? ledger_at(finding->header.process) == other
                             : record_belongs(&finding->header, extent);
        if (finding->facts.kind < FINDING_INJECTED && belongs)
            ARRAY_ADD(all, total);
    }
    ARRAY_SORT(all, identity_before);
    finding_total *sum = NULL;
    EACH (each, all) {
        if (sum && sum->first->facts.identity == each->first->facts.identity &&
            findings_share(sum->first, each->first, FIELD_TEST)) {
            sum->count += each->count;
            sum->bytes += each->bytes;
        } else if ((sum = ARRAY_EXTEND(summary->findings, 1))) {
            *sum = *each;
        }
        if (each->first->facts.kind == FINDING_HOT_PATH)
            credit_paths(summary, finding_string(each->first, FIELD_HOT_PATH), each->count);
    }
    if (all.failed || summary->findings.failed)
        totals_add_problem(summary, STATUS_CANNOT_CHECK, "out of memory for the summary");
    ARRAY_FREE(all);
    ARRAY_SORT(summary->findings, more_important);
}

static bool test_before(const void *a, const void *b) {
    return strcmp(((const test_total *)a)->name, ((const test_total *)b)->name) < 0;
}

static void total_tests(run_totals *summary, totals_of extent) {
    ARRAY(test_total) all = {0};
    LEDGER_EACH (note_record, note, RECORD_TEST) {
        if (record_belongs(&note->header, extent))
            ARRAY_ADD(all, {note->text, 0});
    }
    EACH (each, summary->findings) {
        test_total test = {finding_string(each->first, FIELD_TEST), each->count};
        if (*test.name)
            ARRAY_ADD(all, test);
    }
    ARRAY_SORT(all, test_before);
    test_total *sum = NULL;
    EACH (each, all) {
        if (sum && !test_before(sum, each))
            sum->findings += each->findings;
        else if ((sum = ARRAY_EXTEND(summary->tests, 1)))
            *sum = *each;
    }
    ARRAY_FREE(all);
}

static void total_statistics(run_totals *summary, totals_of extent) {
    LEDGER_EACH (statistics_record, entry, RECORD_STATISTICS) {
        if (!record_belongs(&entry->header, extent))
            continue;
        summary->allocator = entry->allocator;
        statistics_add(&summary->statistics, &entry->statistics);
    }
}

static void list_unused_suppressions(run_totals *summary) {
    for (const suppression *rule = suppressions_first(); rule; rule = rule->next) {
        if (!suppression_was_used(rule))
            ARRAY_ADD(summary->unused, rule);
    }
}

static void add_problem(run_totals *summary, problem entry) {
    EACH (known, summary->problems) {
        if (strcmp(known->message, entry.message) == 0)
            return;
    }
    ARRAY_ADD(summary->problems, entry);
}

void totals_add_problem(run_totals *summary, int status, const char *message) {
    add_problem(summary, (problem){status, arena_string(message), false});
}

/* A plug-in's name may have line ends too, so the note is read from its end. */
static void total_exercises(run_totals *summary, totals_of extent) {
    LEDGER_EACH (note_record, note, RECORD_FAILURE) {
        if (record_belongs(&note->header, extent))
            totals_add_problem(summary, STATUS_FINDINGS, note->text);
    }
    LEDGER_EACH (note_record, note, RECORD_EXERCISE) {
        char *name = arena_string(note->text);
        char *lines[2] = {0};
        for (size_t left = 2; left-- && (lines[left] = strrchr(name, '\n'));)
            *lines[left]++ = '\0';
        path_total *path = paths_next_named(summary, name, NULL);
        if (!lines[0] || !record_belongs(&note->header, extent))
            continue;
        if (path) {
            path->exercised = lines[0];
            path->not_exercised = lines[1];
        }
        text message = {0};
        text_printf(&message, "%s was exercised, but not checked", plain(name));
        if (!options.survey && !(path && path->checked))
            totals_add_problem(summary, STATUS_FINDINGS, text_string(&message));
        text_free(&message);
    }
}

run_totals totals_make(totals_of findings, totals_of coverage) {
    run_totals summary = {0};
    paths_total(&summary, coverage);
    total_findings(&summary, findings, NULL);
    total_tests(&summary, findings);
    total_statistics(&summary, findings);
    LEDGER_EACH (process_record, process, RECORD_PROCESS) {
        summary.processes += record_belongs(&process->header, findings);
    }
    LEDGER_EACH (incident_record, what, RECORD_INCIDENT) {
        if (what->state == INCIDENT_SUPPRESSED && record_belongs(&what->header, findings))
            summary.suppressed += what->count;
    }
    LEDGER_EACH (note_record, note, RECORD_PROBLEM) {
        if (record_belongs(&note->header, coverage))
            add_problem(&summary, (problem){STATUS_CANNOT_CHECK, note->text, true});
    }
    if (ledger_overflowed())
        totals_add_problem(&summary, STATUS_CANNOT_CHECK,
                           "the run has more findings and hot paths than can be recorded");
    if (coverage != OF_PROCESS) {
        total_exercises(&summary, coverage);
        if (!summary.problems.count)
            coverage_judge(&summary);
        list_unused_suppressions(&summary);
    }
    return summary;
}

const process_record *process_unfinished(pid_t pid) {
    LEDGER_EACH (const process_record, each, RECORD_PROCESS) {
        if (each->pid == pid)
            return each->finished ? NULL : each;
    }
    return NULL;
}

run_totals totals_of_findings_in(const process_record *process) {
    run_totals summary = {0};
    total_findings(&summary, OF_PROCESS, process);
    return summary;
}

int totals_verdict(const run_totals *summary) {
    int status = summary->findings.count ? STATUS_FINDINGS : 0;
    EACH (each, summary->problems) {
        status = each->status > status ? each->status : status;
    }
    return status;
}

void totals_free(run_totals *summary) {
    ARRAY_FREE(summary->paths);
    ARRAY_FREE(summary->findings);
    ARRAY_FREE(summary->tests);
    ARRAY_FREE(summary->problems);
    ARRAY_FREE(summary->unused);
}
