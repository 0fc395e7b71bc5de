/* One test case for each hot path, test, heap finding and problem, and one for the program itself.
 */
#include "launcher/junit.h"

#include "common/base/arena.h"
#include "common/base/status.h"
#include "common/options/options.h"
#include "verdict/documents/documents.h"
#include "verdict/documents/evidence.h"
#include "verdict/documents/findings_table.h"

#include <sys/wait.h>

typedef enum case_result {
    CASE_PASSED,
    CASE_FAILED,
    CASE_ERROR,
    CASE_SKIPPED,
    CASE_RESULTS
} case_result;

typedef struct suite {
    grouping findings;
    text cases;
    text name, message, details; /* of the case that is being made */
    size_t counts[CASE_RESULTS];
} suite;

static void add_case(suite *self, const char *group, case_result result) {
    static const char *const elements[] = {"system-out", "failure", "error", "skipped"};
    text *out = &self->cases;
    text_printf(out, "    <testcase classname=\"alloc-shim.%s\" name=\"", group);
    text_xml(out, text_string(&self->name));
    text_printf(out, "\">\n      <%s%s", elements[result],
                result == CASE_PASSED ? ">" : " message=\"");
    text_xml(out, text_string(&self->message));
    text_add(out, result != CASE_PASSED ? "\">" : self->details.length ? "&#10;" : "");
    text_xml(out, text_string(&self->details));
    text_printf(out, "</%s>\n    </testcase>\n", elements[result]);
    self->counts[result]++;
    text_truncate(&self->name, 0);
    text_truncate(&self->message, 0);
    text_truncate(&self->details, 0);
}

static void add_details(suite *self, const finding_group *group) {
    finding_print(&self->details, group->first, false, options.full_stacks);
    if (group->calls.first && group->releases.first) {
        text_add(&self->details, "  then ");
        table_print_call(&self->details, &group->releases);
        text_add(&self->details, " in ");
        table_print_release_place(&self->details, group);
        text_add(&self->details, "\n");
    }
    if (group->member_count > 1)
        text_printf(&self->details, "  (one of %zu stacks, %" PRIu64 " findings in all)\n",
                    group->member_count, group->calls.count + group->releases.count);
}

/* Returns the most important of the findings whose `field` is `name`, or null. */
static const finding_record *add_details_of(suite *self, unsigned field, const char *name) {
    const finding_record *first = NULL;
    EACH (group, self->findings.groups) {
        if (strcmp(finding_string(group->first, field), name) == 0) {
            add_details(self, group);
            first = first ? first : group->first;
        }
    }
    return first;
}

static void add_path(suite *self, const run_totals *outcome, const path_total *path) {
    text_add(&self->name, path->name);
    evidence_memory said = {0};
    evidence_print_counts(&self->message, outcome, path, &said);
    text_free(&said.remarks);
    if (path->other_files)
        text_printf(&self->message, "; %s", plain(path->other_files));
    evidence_print_entries(&self->details, outcome, path);
    if (path->findings)
        add_details_of(self, FIELD_HOT_PATH, path->name);
    add_case(self, "hot_path",
             path->findings                           ? CASE_FAILED
             : path->checked && !path->inlined_copies ? CASE_PASSED
                                                      : CASE_SKIPPED);
}

/* Its own assertions are for its framework to report. */
static void add_test(suite *self, const test_total *test) {
    text_add(&self->name, test->name);
    const finding_record *first =
        test->findings ? add_details_of(self, FIELD_TEST, test->name) : NULL;
    text_count(&self->message, test->findings, "finding", "findings");
    if (first) {
        text_printf(&self->message, ": %s, in ", finding_string(first, FIELD_MESSAGE));
        finding_print_place(&self->message, first);
    }
    add_case(self, "test", test->findings ? CASE_FAILED : CASE_PASSED);
}

static void add_heap_finding(suite *self, const finding_group *group) {
    text_printf(&self->name, "%s at ", finding_string(group->first, FIELD_WHAT));
    finding_print_place(&self->name, group->first);
    text_add(&self->message, finding_string(group->first, FIELD_MESSAGE));
    add_details(self, group);
    add_case(self, "heap", CASE_FAILED);
}

void junit_save(const command_line *line, const run_result *result, run_totals *outcome) {
    if (!line->junit)
        return;
    suite self = {.findings = groups_make(outcome, options.full_stacks)};
    int status = result->wait_status;
    text_add(&self.name, line->program[line->shown_from]);
    run_describe_end(&self.message, result);
    bool failed_by_verdict = totals_verdict(outcome) &&
                             (WIFSIGNALED(status) ? WTERMSIG(status) == SIGABRT
                                                  : WEXITSTATUS(status) == totals_verdict(outcome));
    add_case(&self, "program", status && !failed_by_verdict ? CASE_FAILED : CASE_PASSED);
    EACH (path, outcome->paths) {
        add_path(&self, outcome, path);
    }
    EACH (test, outcome->tests) {
        add_test(&self, test);
    }
    EACH (group, self.findings.groups) {
        if (group->first->facts.kind != FINDING_HOT_PATH)
            add_heap_finding(&self, group);
    }
    groups_free(&self.findings);
    EACH (each, outcome->problems) {
        text_append(&self.name, each->message, strcspn(each->message, "\n"));
        text_add(&self.message, each->message);
        add_case(&self, "check", each->status == STATUS_CANNOT_CHECK ? CASE_ERROR : CASE_FAILED);
    }
    const size_t *counts = self.counts;
    text document = {.failed = self.cases.failed};
    text_printf(&document,
                "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites>\n"
                "  <testsuite name=\"alloc-shim\" tests=\"%zu\" failures=\"%zu\" errors=\"%zu\" "
                "skipped=\"%zu\" time=\"%.3f\">\n%s  </testsuite>\n</testsuites>\n",
                counts[CASE_PASSED] + counts[CASE_FAILED] + counts[CASE_ERROR] +
                    counts[CASE_SKIPPED],
                counts[CASE_FAILED], counts[CASE_ERROR], counts[CASE_SKIPPED],
                (double)result->nanoseconds / 1e9, text_string(&self.cases));
    document_save(line->junit, &document, outcome);
}
