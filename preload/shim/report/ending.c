#include "shim/report/ending.h"

#include "common/base/status.h"
#include "common/options/options.h"
#include "common/run/output.h"
#include "shim/process/phase.h"
#include "support/numbers.h"
#include "verdict/documents/documents.h"
#include "verdict/documents/findings_table.h"
#include "verdict/documents/summary.h"
#include "verdict/totals/soundness.h"

#include <signal.h>

static void (*publish)(bool is_final);

void ending_prepare(void (*publish_all)(bool is_final)) {
    publish = publish_all;
}

/* A path with %p gets a document from every process. Any other is written by the judge alone. */
static void save_documents(run_totals *outcome, totals_of coverage) {
    static const struct {
        option_id path;
        void (*save)(const run_totals *subject, run_totals *outcome);
    } documents[] = {{OPTION_WRITE_SUPPRESSIONS, document_save_baseline},
                     {OPTION_FOLDED, document_save_folded},
                     {OPTION_JSON, document_save_json}};
    for (size_t index = 0; index < COUNT_OF(documents); index++) {
        const char *path = options.given[documents[index].path];
        if (path && strstr(path, "%p")) {
            documents[index].save(outcome, outcome);
        } else if (path && process_is_judge()) {
            run_totals whole = totals_make(OF_RUN, coverage);
            documents[index].save(&whole, outcome);
            totals_free(&whole);
        }
    }
}

static bool can_trust_ledger(void) {
    bool is_sound = ledger_is_sound();
    if (!is_sound)
        output_line(LEDGER_DAMAGE);
    return is_sound;
}

void ending_conclude(void *verdict) {
    *(int *)verdict = STATUS_CANNOT_CHECK;
    if (!can_trust_ledger())
        return;
    publish(true);
    totals_of coverage = process_is_judge() ? OF_RUN : OF_PROCESS;
    run_totals outcome = totals_make(OF_PROCESS, coverage);
    save_documents(&outcome, coverage);
    text summary = {0};
    if (ledger_run()->launched)
        summary_print_problems(&summary, &outcome);
    else
        summary_print(&summary, &outcome, options.stats);
    output_write(&summary);
    *(int *)verdict = totals_verdict(&outcome);
    text_free(&summary);
    totals_free(&outcome);
}

static void save_early(void) {
    if (!can_trust_ledger())
        return;
    publish(false);
    ledger_process()->owes_last_checks = false;
    run_totals outcome = totals_make(OF_PROCESS, OF_PROCESS);
    save_documents(&outcome, OF_PROCESS);
    text problems = {0};
    if (outcome.findings.count > 1 && !options.keep_going && !ledger_run()->launched)
        table_print(&problems, &outcome);
    summary_print_problems(&problems, &outcome);
    output_write(&problems);
}

/* A handler of the program's could turn the finding into a success, so none runs. */
void ending_abort(void) {
    save_early();
    sigaction(SIGABRT, &(struct sigaction){.sa_handler = SIG_DFL}, NULL);
    abort();
}

void ending_unable(void) {
    save_early();
    exit_at_once(STATUS_CANNOT_CHECK);
}
