/* The JSON report. docs/reports.md describes the format: members may be added, but none may change
 * its meaning without a new JSON_FORMAT_VERSION. */
#include "verdict/documents/documents.h"

#include "common/base/status.h"
#include "common/options/options.h"
#include "verdict/documents/evidence.h"
#include "verdict/documents/json_writer.h"
#include "verdict/survey/survey.h"
#include "verdict/totals/waits.h"

static void print_finding(json_writer *json, const finding_total *total) {
    static const char *const kinds[] = {"hot_path", "heap", "leak"};
    static const char *const stacks[] = {"stack", "allocation_stack", "release_stack"};
    const finding_record *finding = total->first;
    json_begin(json, NULL, "{");
    json_string(json, "kind", kinds[finding->facts.kind]);
    json_string(json, "forbidden",
                finding->facts.kind == FINDING_HOT_PATH ? forbidden_name(finding->facts.forbidden)
                                                        : NULL);
    json_string(json, "what", finding_string(finding, FIELD_WHAT));
    json_string(json, "message", finding_string(finding, FIELD_MESSAGE));
    json_number(json, "count", total->count);
    json_number(json, "bytes", total->bytes);
    json_number(json, "size", finding->facts.size);
    text_printf(json_member(json, "offset"),
                finding->facts.kind == FINDING_HEAP ? "%" PRId64 : "null", finding->facts.offset);
    json_string(json, "hot_path", finding_string(finding, FIELD_HOT_PATH));
    json_number_if(json, "entry", finding->facts.number, finding->facts.number);
    json_number_if(json, "nanoseconds", finding->facts.age, finding->facts.age);
    json_string(json, "thread", finding_string(finding, FIELD_THREAD));
    json_number(json, "tid", (uint64_t)finding->facts.tid);
    json_number(json, "pid", (uint64_t)finding->facts.pid);
    json_string(json, "detail", finding_string(finding, FIELD_DETAIL));
    json_string(json, "activity", finding_string(finding, FIELD_ACTIVITY));
    json_string(json, "test", finding_string(finding, FIELD_TEST));
    json_string(json, "hint", finding_hint(finding));
    json_hexadecimal(json, "id", finding->facts.identity);
    json_hexadecimal(json, "allocated_by",
                     finding_is_held(finding) ? 0 : finding->facts.allocated_by);
    json_hexadecimal(json, "held_by", finding_is_held(finding) ? finding->facts.allocated_by : 0);
    fields frames = finding_main_stack(finding);
    frame culprit = finding_culprit(finding);
    if (fields_left(&frames))
        json_frame(json, "culprit", &culprit);
    else
        json_string(json, "culprit", NULL);
    for (stack_role role = 0; role < STACK_ROLES; role++)
        json_stack(json, stacks[role], finding_fields(finding, FIELD_STACKS + role));
    json_end(json, "}");
}

static void print_history(json_writer *json, const entry_history *history) {
    enum { MOST_LISTED = 100 };
    json_number(json, "dirty_entries", history->dirty_entries);
    text *out = json_member(json, "first_dirty_entries");
    size_t listed = 0;
    text_add(out, "[");
    for (const entry_range *range = history->ranges; range < history->ranges + history->range_count;
         range++)
        for (uint64_t number = range->first;
             number && number <= range->last && listed < MOST_LISTED; number++)
            text_printf(out, "%s%" PRIu64, listed++ ? ", " : "", number);
    text_add(out, "]");
    json_number(json, "most_allocations", history->most_allocations);
    json_number(json, "most_bytes", history->most_bytes);
}

static void print_frame_if_known(json_writer *json, const char *name, const frame *where) {
    if (*where->object || where->address)
        json_frame(json, name, where);
    else
        json_string(json, name, NULL);
}

static void print_waits(json_writer *json, wait_list waits) {
    json_begin(json, "waits", "[");
    EACH (wait, waits) {
        json_begin(json, NULL, "{");
        json_string(json, "function", wait->function);
        json_number(json, "count", wait->count);
        print_frame_if_known(json, "place", &wait->place);
        print_frame_if_known(json, "caller", &wait->caller);
        json_end(json, "}");
    }
    json_end(json, "]");
    ARRAY_FREE(waits);
}

static void print_path(json_writer *json, const run_totals *summary, const path_total *path) {
    json_begin(json, NULL, "{");
    json_string(json, "name", path->name);
    json_string(json, "kind", path_kind_name(path->kind));
    json_number(json, "entries", path->entries);
    json_number(json, "allocations", path->allocations);
    json_number(json, "frees", path->frees);
    static const char *const blocked[] = {NULL, "locks", "system_calls", "page_faults",
                                          "forbidden_calls"};
    for (forbidden_kind kind = FORBID_LOCKS; kind < FORBIDDEN_KINDS; kind++)
        json_number_if(json, blocked[kind], options.forbid[kind], path->blocked[kind]);
    bool timed = path_has_thread_figures(path);
    json_number_if(json, "hot_nanoseconds", timed, path->hot_nanoseconds);
    json_number_if(json, "processor_nanoseconds", timed, path->processor_nanoseconds);
    json_number_if(json, "wakeups", timed, path->wakeups);
    json_number(json, "findings", path->findings);
    print_history(json, path->history);
    json_number(json, "warmup_calls", path->warmup_calls);
    json_number_if(json, "calls_after_last_cycle", path->kind == PATH_CYCLE, path->unjudged_calls);
    print_waits(json, path_waits(summary, path));
    json_number(json, "uncounted_inlined_copies", path->inlined_copies);
    json_flag(json, "checked", path->checked);
    json_string(json, "exercised", path->exercised);
    json_string(json, "not_exercised", path->not_exercised);
    text remark = {0};
    evidence_print_remarks(&remark, path);
    json_string(json, "remark", remark.length ? text_string(&remark) : NULL);
    text_free(&remark);
    json_end(json, "}");
}

static void print_tests(json_writer *json, const run_totals *summary) {
    json_begin(json, "tests", "[");
    EACH (test, summary->tests) {
        json_begin(json, NULL, "{");
        json_string(json, "name", test->name);
        json_number(json, "findings", test->findings);
        json_end(json, "}");
    }
    json_end(json, "]");
}

static void print_statistics(json_writer *json, const heap_statistics *totals) {
    json_begin(json, "statistics", "{");
    json_begin(json, "calls", "{");
    for (heap_call call = 0; call < CALL_COUNT; call++)
        json_number(json, call_name(call), totals->calls[call]);
    json_end(json, "}");
    json_number(json, "bytes", totals->bytes);
    json_number(json, "peak_bytes", totals->peak);
    json_begin(json, "sizes", "[");
    for (unsigned bucket = 0; bucket < SIZE_CLASSES; bucket++) {
        if (!totals->sizes[bucket])
            continue;
        json_begin(json, NULL, "{");
        json_number(json, "up_to", bucket < 64 ? (uint64_t)1 << bucket : UINT64_MAX);
        json_number(json, "count", totals->sizes[bucket]);
        json_end(json, "}");
    }
    json_end(json, "]");
    json_end(json, "}");
}

void json_print(text *out, const run_totals *summary) {
    json_writer json = {.out = out};
    int verdict = totals_verdict(summary);
    json_begin(&json, NULL, "{");
    json_number(&json, "version", JSON_FORMAT_VERSION);
    json_string(&json, "verdict",
                verdict == STATUS_CANNOT_CHECK ? "error"
                : verdict                      ? "fail"
                                               : "pass");
    json_string(&json, "allocator", allocator_name());
    json_number(&json, "processes", summary->processes);
    json_begin(&json, "forbidden", "[");
    for (forbidden_kind kind = 0; kind < FORBIDDEN_KINDS; kind++)
        if (options.forbid[kind])
            json_string(&json, NULL, forbidden_name(kind));
    json_end(&json, "]");
    json_begin(&json, "hot_paths", "[");
    EACH (path, summary->paths) {
        print_path(&json, summary, path);
    }
    json_end(&json, "]");
    json_begin(&json, "findings", "[");
    EACH (finding, summary->findings) {
        print_finding(&json, finding);
    }
    json_end(&json, "]");
    print_tests(&json, summary);
    json_begin(&json, "problems", "[");
    EACH (each, summary->problems) {
        json_string(&json, NULL, each->message);
    }
    json_end(&json, "]");
    json_number(&json, "suppressed", summary->suppressed);
    json_begin(&json, "unused_suppressions", "[");
    EACH (rule, summary->unused) {
        json_string(&json, NULL, (*rule)->line);
    }
    json_end(&json, "]");
    survey_print_json(&json);
    if (summary->allocator)
        print_statistics(&json, &summary->statistics);
    else
        json_string(&json, "statistics", NULL);
    json_end(&json, "}\n");
}
