#include "launcher/outcomes.h"

#include "common/base/arena.h"
#include "common/base/match.h"
#include "common/base/status.h"
#include "common/options/options.h"
#include "common/run/output.h"
#include "launcher/crash.h"
#include "verdict/findings/frames.h"

#include <signal.h>
#include <stdio.h>

enum { MOST_ROWS = 12, NAME_WIDTH = 19 };

static const char *place_of(const frame *where) {
    text place = {0};
    frame_print_place(&place, where);
    const char *kept = arena_string(text_string(&place));
    text_free(&place);
    return kept;
}

/* The C library aborts too, when it finds its heap or the stack damaged. An exception that nobody
 * catches ends in the same way wherever it was thrown. */
static void study_abort(outcome *self, const finding_record *crash) {
    bool is_in_libc = true;
    const char *called = "";
    bool calls_abort = false, was_abort = false;
    for (fields rest = finding_main_stack(crash); fields_left(&rest);) {
        frame each = take_frame(&rest);
        is_in_libc &= glob_matches("libc[.-]*", path_last_part(each.object));
        if (is_in_libc) {
            called = *each.symbol ? each.plain : "";
            calls_abort = was_abort;
            was_abort = glob_matches("*abort", called);
        }
        if (strcmp(each.plain, "std::terminate") == 0)
            self->place = "std::terminate";
    }
    /* glibc 2.41 gets from __assert_fail to its nameless caller of abort by a tail call. */
    if (glob_matches("*assert*", called) || (!*called && calls_abort))
        *self =
            (outcome){.kind = HARM_ASSERTION, .name = "failed an assertion", .place = self->place};
    else if (glob_matches("*abort", called) || glob_matches("*raise", called) ||
             glob_matches("*gsignal", called))
        *self = (outcome){.kind = HARM_ABORT, .name = "aborted", .place = self->place};
    if (self->kind != HARM_CRASH && suppressions_accept(crash))
        self->kind = HARM_ACCEPTED;
}

/* Of any process. An abort says least, also beside a crash that the shim did not see. */
static const finding_record *worst_crash(int ending_signal) {
    const finding_record *worst = NULL;
    LEDGER_EACH (const finding_record, each, RECORD_FINDING) {
        if (each->facts.kind == FINDING_CRASH &&
            (!worst || worst->facts.number == SIGABRT || each->facts.number != SIGABRT))
            worst = each;
    }
    return worst && worst->facts.number == SIGABRT && ending_signal && ending_signal != SIGABRT
               ? NULL
               : worst;
}

outcome outcome_of(const run_result *result) {
    const finding_record *bug = crash_finding(FINDING_HEAP);
    const finding_record *crash = worst_crash(crash_signal(result->wait_status));
    int signal_number = crash ? (int)crash->facts.number : crash_signal(result->wait_status);
    const finding_record *found = bug ? bug : signal_number ? crash : crash_finding(FINDING_LEAK);
    frame culprit = found ? finding_culprit(found) : (frame){0};
    const char *place = found && *culprit.object ? place_of(&culprit) : "";
    if (result->damaged_ledger)
        return (outcome){.kind = HARM_TO_RECORDS, .name = "overwrote records", .place = ""};
    if (result->timed_out)
        return (outcome){.kind = HARM_HANG, .name = "hung", .place = ""};
    if (found && found != crash)
        return (outcome){.kind = bug ? HARM_TO_HEAP : HARM_LEAK,
                         .name = arena_string(finding_string(found, FIELD_WHAT)),
                         .place = place};
    if (!signal_number)
        return (outcome){.kind = HARM_NONE};
    char name[32];
    snprintf(name, sizeof name, "crashed (SIG%s)",
             sigabbrev_np(signal_number) ? sigabbrev_np(signal_number) : "NAL");
    outcome self = {.kind = HARM_CRASH, .name = arena_string(name), .place = place};
    if (crash && crash->facts.number == SIGABRT)
        study_abort(&self, crash);
    return self;
}

/* Where the end is not known, the allocation stands for it. */
static int compare(const outcome *a, const outcome *b) {
    int order = a->kind != b->kind ? (int)a->kind - (int)b->kind : strcmp(a->name, b->name);
    order = order ? order : strcmp(a->place, b->place);
    return order || (*a->place && !options.full_stacks) ? order : strcmp(a->site, b->site);
}

static bool is_worse(const void *left, const void *right) {
    const outcome *a = left;
    const outcome *b = right;
    return a->kind == b->kind && a->count != b->count ? a->count > b->count : compare(a, b) < 0;
}

static void group(outcome_list *all) {
    size_t kept = 0;
    ARRAY_SORT(*all, is_worse);
    EACH (each, *all) {
        if (kept && !options.full_stacks && compare(&all->items[kept - 1], each) == 0)
            all->items[kept - 1].count++;
        else
            all->items[kept++] = *each;
    }
    all->count = kept;
    ARRAY_SORT(*all, is_worse);
}

static void print_row(text *out, const outcome *row) {
    text_printf(out, "%-*s ", NAME_WIDTH, row->name);
    if (*row->place)
        text_printf(out, "in %s, after ", row->place);
    text_printf(out, "%s%s", row->site, row->count > 1 && *row->place ? " and others" : "");
    text_printf(out, "\n          %s", row->command);
}

void outcomes_report(outcome_list *all, size_t tried, size_t sites, run_totals *summary) {
    text table = {0};
    text_printf(&table,
                "alloc-shim: failed %zu of %zu allocation sites in turn; %zu did not end well\n",
                tried, sites, all->count);
    group(all);
    size_t left_out = 0;
    EACH (each, *all) {
        text row = {0};
        text_printf(&row, "%5zu ", each->count);
        print_row(&row, each);
        totals_add_problem(summary,
                           each->kind == HARM_TO_RECORDS ? STATUS_CANNOT_CHECK : STATUS_FINDINGS,
                           text_string(&row) + strspn(text_string(&row), " "));
        if (each - all->items < MOST_ROWS || each->kind != each[-1].kind || options.full_stacks)
            text_printf(&table, "  %s\n", text_string(&row));
        else
            left_out++;
        text_free(&row);
    }
    if (left_out)
        text_printf(&table,
                    "alloc-shim: left out: %zu more rows; " OPTION_PREFIX
                    "STACKS=full shows each site\n",
                    left_out);
    EACH (each, summary->problems) {
        each->already_printed = true;
    }
    output_write(&table);
    text_free(&table);
}
