#include "shim/hot/tests.h"

#include "common/options/options.h"
#include "shim/hot/labels.h"
#include "shim/hot/state.h"
#include "shim/process/own/exclusive.h"
#include "shim/report/findings.h"
#include "verdict/findings/finding.h"

#define ALLOC_SHIM_IS_THE_SHIM
#include <alloc_shim/hot_path.h>

#include <stdio.h>
#include <unistd.h>

enum { MOST_FINDINGS_DESCRIBED = 8 };

static const char *_Atomic running = "";
static const process_record *runner; /* its children, as in a death test, report to nobody */
static const incident_record *_Atomic newest_before; /* the running test began */
static THREAD_LOCAL const incident_record *newest_before_assertion;

/* A finding is to fail one test, and not to end them all. */
static void keep_going_by_default(void) {
    if (!options.given[OPTION_ON_ERROR])
        options.keep_going = true;
}

void test_begin(const char *name) {
    INSIDE_SHIM();
    keep_going_by_default();
    note_record *note = ledger_new(sizeof *note + strlen(name) + 1);
    memcpy(note->text, name, strlen(name));
    ledger_publish(RECORD_TEST, note);
    newest_before = ledger_newest(RECORD_INCIDENT);
    running = note->text;
    runner = ledger_process();
    findings_set_test(note->text);
    paths_restart_warmup();
}

static void describe(text *out, const incident_record *what, uint64_t count) {
    text_add(out, "\n  ");
    text_plain(out, incident_text(what, FIELD_MESSAGE));
    if (count > 1)
        text_printf(out, ", %" PRIu64 " times", count);
    LEDGER_EACH (finding_record, finding, RECORD_FINDING) {
        if (finding->incident == ledger_offset_of(what)) {
            text_add(out, ": ");
            finding_print_place(out, finding);
            break;
        }
    }
}

static bool is_descendant(const process_record *process) {
    pid_t ancestor = process ? process->parent : 0;
    LEDGER_EACH (const process_record, each, RECORD_PROCESS) {
        if (ancestor == ledger_process()->pid)
            break;
        ancestor = each->pid == ancestor ? each->parent : ancestor;
    }
    return ancestor == ledger_process()->pid;
}

/* A program that the test has started, as for a death test, knows of no test. */
static bool is_of_running_test(const incident_record *what) {
    const char *test = incident_text(what, FIELD_TEST);
    return strcmp(test, running) == 0 || (!*test && is_descendant(ledger_at(what->header.process)));
}

/* The running test's findings that it has not heard of and that first happened after `since`: on
 * one thread, or with 0 on any thread and in the processes that it has started. */
static size_t take_findings(text *out, const incident_record *since, pid_t thread) {
    record_list fresh = ledger_list_since(RECORD_INCIDENT, ledger_newest(RECORD_INCIDENT), since);
    size_t kept = 0;
    EACH (place, fresh) {
        incident_record *each = *place;
        if (each->count != each->told && each->facts.kind < FINDING_INJECTED &&
            (!thread || each->facts.tid == thread) && is_of_running_test(each))
            fresh.items[kept++] = each;
    }
    if ((fresh.count = kept))
        run_exclusively(findings_settle, NULL);
    size_t total = fresh.failed;
    size_t distinct = 0;
    EACH (place, fresh) {
        incident_record *each = *place;
        uint64_t count = each->count;
        count -= smaller(
            runner == ledger_process() ? atomic_exchange(&each->told, count) : each->told, count);
        if (!count || each->state == INCIDENT_SUPPRESSED || each->state == INCIDENT_DISMISSED)
            continue;
        total += count;
        if (distinct++ < MOST_FINDINGS_DESCRIBED)
            describe(out, each, count);
    }
    if (distinct > MOST_FINDINGS_DESCRIBED)
        text_printf(out, "\n  and %zu more", distinct - MOST_FINDINGS_DESCRIBED);
    ARRAY_FREE(fresh);
    return total;
}

/* An assertion leaves others' findings for the end of the test. If it has none that are new, its
 * own are repeats, which may be anywhere. */
static size_t tell(bool is_assertion, char *description, size_t size) {
    INSIDE_SHIM();
    text list = {0};
    size_t count = is_assertion ? take_findings(&list, newest_before_assertion, gettid()) : 0;
    if (!count)
        count = take_findings(&list, newest_before, 0);
    snprintf(description, size, "alloc-shim: %s has findings:%s",
             is_assertion ? "the statement" : "this test", text_string(&list));
    text_free(&list);
    return count;
}

size_t test_end(char *description, size_t size) {
    size_t count = tell(false, description, size);
    running = "";
    findings_set_test(NULL);
    return count;
}

static hot_path *prepare_assertion(struct alloc_shim_assertion *assertion, const char *label) {
    INSIDE_SHIM();
    keep_going_by_default();
    *assertion = (struct alloc_shim_assertion){findings_of_thread(), hot_thread.allow_depth,
                                               hot_thread.label_depth};
    newest_before_assertion = ledger_newest(RECORD_INCIDENT);
    hot_thread.allow_depth = 0;
    hot_thread.assertion_depth++;
    return path_find_or_create(&(path_key){PATH_LABEL, label, .is_assertion = true});
}

void assertion_begin(struct alloc_shim_assertion *assertion, const char *label) {
    label_begin_path(prepare_assertion(assertion, label));
}

void assertion_limit(size_t count) {
    open_label *label = hot_thread.label_depth ? label_at(hot_thread.label_depth - 1) : NULL;
    if (label)
        label->entry.limit = (uint32_t)smaller(count, UINT32_MAX);
}

size_t assertion_end(struct alloc_shim_assertion *assertion, char *description, size_t size) {
    labels_close_down_to(assertion->label_depth);
    hot_thread.assertion_depth--;
    hot_thread.allow_depth = assertion->allow_depth;
    if (options.survey || !checks_are_on()) {
        snprintf(description, size, "alloc-shim: nothing was checked, because %s",
                 options.survey ? "SURVEY is set" : "START has not come, or the run was stopped");
        return 1;
    }
    size_t count = findings_of_thread() - assertion->findings;
    if (count && size)
        tell(true, description, size);
    return count;
}
