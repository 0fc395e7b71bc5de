/* alloc-shim: runs a process tree under the shim and judges it as a whole. */
#include "common/base/status.h"
#include "common/run/output.h"
#include "launcher/crash.h"
#include "launcher/fail_each.h"
#include "launcher/junit.h"
#include "launcher/list_functions.h"
#include "launcher/page.h"
#include "launcher/run.h"
#include "support/numbers.h"
#include "verdict/documents/documents.h"
#include "verdict/documents/summary.h"

#include <sys/wait.h>

static bool any_path_was_checked(const run_totals *outcome) {
    EACH (path, outcome->paths) {
        if (path->checked)
            return true;
    }
    return false;
}

/* Only of its own child does the launcher learn whether a signal was the cause. */
static void judge_abrupt_ends(run_totals *outcome, const run_result *result) {
    enum { MOST_NAMED = 5 };
    text names = {0};
    size_t count = 0;
    if (result->missed_last_checks)
        totals_add_problem(outcome, STATUS_CANNOT_CHECK,
                           "the debug allocator's last checks could not be made in a process that "
                           "was stopped: it let no signal in, and did not exit on SIGTERM");
    LEDGER_EACH (process_record, process, RECORD_PROCESS) {
        if (!process->owes_last_checks)
            continue;
        if (process->pid == result->pid && !result->was_stopped && WIFEXITED(result->wait_status)) {
            totals_add_problem(outcome, STATUS_CANNOT_CHECK,
                               "the program left by a system call of its own, so the debug "
                               "allocator's last checks were not made");
        } else if (count++ < MOST_NAMED) {
            text_add(&names, count > 1 ? ", " : "");
            text_plain(&names, process->name);
            text_printf(&names, " (pid %d)", process->pid);
        }
    }
    if (count)
        output_line("the debug allocator's last checks were not made in %zu %s killed, ended "
                    "abruptly or still running: %s%s",
                    count, count == 1 ? "process that was" : "processes that were",
                    text_string(&names), count > MOST_NAMED ? " and more" : "");
    text_free(&names);
}

static run_totals judge(const command_line *line, const run_result *result) {
    run_totals outcome = totals_make(OF_LEDGER, OF_LEDGER);
    if (!outcome.processes && !result->damaged_ledger)
        totals_add_problem(&outcome, STATUS_CANNOT_CHECK,
                           "nothing was checked: no process started under the shim");
    else if (line->require_hot_path && !outcome.problems.count && !any_path_was_checked(&outcome))
        totals_add_problem(&outcome, STATUS_FINDINGS, "nothing was checked: no hot path ran");
    if (result->is_running && !result->was_stopped)
        return outcome;
    judge_abrupt_ends(&outcome, result);
    if (WIFSIGNALED(result->wait_status) &&
        totals_verdict(&outcome) == STATUS_CANNOT_CHECK) /* which the status will not show */
        output_line("the program was ended by signal %d", WTERMSIG(result->wait_status));
    if (result->left_processes)
        output_line("the program left processes running; what they do from now on is not part of "
                    "this verdict");
    return outcome;
}

static void publish(const command_line *line, const run_result *result, run_totals *outcome) {
    if (!line->fail_each)
        document_save_baseline(outcome, outcome);
    document_save_folded(outcome, outcome);
    junit_save(line, result, outcome);
    page_save(line, result, outcome);
    document_save_json(outcome, outcome);
    text summary = {0};
    if (result->is_running && !result->was_stopped) {
        text_add(&summary, "alloc-shim: the run so far, after ");
        text_duration(&summary, result->nanoseconds);
        text_add(&summary, "\n");
    }
    summary_print(&summary, outcome, true);
    output_write(&summary);
    text_free(&summary);
}

static void report_so_far(const void *line, const run_result *result) {
    run_totals outcome = judge(line, result);
    publish(line, result, &outcome);
}

int main(UNUSED int count, char **arguments) {
    output_start(false);
    command_line line = arguments_parse(arguments);
    if (line.list_functions)
        return list_functions(line.list_functions, line.program[0]);
    program found = program_find(line.program[0]);
    run_result result = {0};
    run_totals outcome = {0};
    if (line.fail_each) {
        outcome = fail_each(&line, &found, &result);
    } else {
        result = run_program(&(run_request){.what = &found,
                                            .arguments = line.program,
                                            .duration = line.duration,
                                            .report = report_so_far,
                                            .context = &line});
        outcome = judge(&line, &result);
    }
    publish(&line, &result, &outcome);
    text advice = {0};
    crash_advise(&advice, &result, &outcome);
    if (advice.length)
        output_line("%s", text_string(&advice));

    int verdict = totals_verdict(&outcome);
    if (WIFSIGNALED(result.wait_status) && verdict != STATUS_CANNOT_CHECK)
        die_by(WTERMSIG(result.wait_status));
    return status_after(verdict, WEXITSTATUS(result.wait_status));
}
