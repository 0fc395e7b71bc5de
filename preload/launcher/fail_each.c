#include "launcher/fail_each.h"

#include "common/base/status.h"
#include "common/options/options.h"
#include "common/run/output.h"
#include "launcher/crash.h"
#include "support/block_table.h"
#include "support/numbers.h"

#include <errno.h>
#include <sys/wait.h>

#define SHORTEST_TIMEOUT 5000000000UL

enum { ATTEMPTS = 3, TIMEOUT_FACTOR = 10 };

typedef ARRAY(uint64_t) site_list;

/* In the order of their first use. */
static site_list distinct_sites(void) {
    record_list all = ledger_list_since(RECORD_SITE, ledger_newest(RECORD_SITE), NULL);
    site_list distinct = {0};
    block_table seen = {0};
    EACH (place, all) {
        uint64_t site = ((const site_record *)*place)->site;
        if (!alloc_table_find(&seen, (const void *)site))
            ARRAY_ADD(distinct, site);
        alloc_table_put(&seen, (const void *)site, 0, 0);
    }
    alloc_table_destroy(&seen);
    ARRAY_FREE(all);
    return distinct;
}

static const finding_record *finding_that_is(bool injected) {
    LEDGER_EACH (finding_record, finding, RECORD_FINDING) {
        if (injected ? finding->facts.kind == FINDING_INJECTED
                     : finding->facts.kind == FINDING_HEAP || finding->facts.kind == FINDING_LEAK)
            return finding;
    }
    return NULL;
}

/* Adds nothing if the program coped, with whatever exit status. */
static void describe_harm(text *out, const run_result *result) {
    const finding_record *bug = finding_that_is(false);
    int signal_number = crash_signal(result->wait_status);
    if (result->timed_out)
        text_add(out, "hung");
    else if (bug)
        text_add(out, finding_string(bug, FIELD_WHAT));
    else if (signal_number)
        text_printf(out, "crashed (SIG%s)",
                    sigabbrev_np(signal_number) ? sigabbrev_np(signal_number) : "NAL");
}

/* A number is easier to read than a site, but names the same allocation only without a race. */
static void print_command(text *out, const command_line *line, uint64_t site,
                          const finding_record *injected) {
    text_shell(out, program_invocation_name);
    for (option_id id = 0; id < OPTION_FAIL_AT; id++)
        if (options.given[id] && id != OPTION_WRITE_SUPPRESSIONS) {
            text_printf(out, " %s=", flag_of(option_table[id].name));
            text_shell(out, options.given[id]);
        }
    if (line->duration)
        text_printf(out, " --duration=%" PRIu64 "us", line->duration / 1000);
    const process_record *newest = ledger_newest(RECORD_PROCESS);
    if (injected && !injected->facts.threaded && !newest->header.previous)
        text_printf(out, " --fail-at %" PRIu64 " --", injected->facts.number);
    else
        text_printf(out, " --fail-at @%" PRIu64 " --", site);
    for (char **word = line->program; *word; word++) {
        text_add(out, " ");
        text_shell(out, *word);
    }
}

/* Returns a row of the table, which is empty if all went well. */
static text try_site(const command_line *line, const run_request *request, uint64_t site,
                     run_result *result) {
    text row = {0};
    text_printf(&row, "@%" PRIu64, site);
    setenv(OPTION_PREFIX "FAIL_AT", text_string(&row), true);
    text_truncate(&row, 0);
    const finding_record *injected = NULL;
    for (int attempt = 0;
         attempt < ATTEMPTS && !injected && !result->interruption && !result->damaged_ledger;
         attempt++) {
        *result = run_program(request);
        injected = finding_that_is(true);
    }
    if (result->interruption)
        return row;
    if (injected)
        describe_harm(&row, result);
    else
        text_add(&row, result->damaged_ledger ? "overwrote records" : "not reached again");
    if (!row.length)
        return row;
    text_printf(&row, "%*s", (int)(20 - smaller(row.length, 19)), "");
    if (injected) {
        text_printf(&row, "%s of %" PRIu64 " bytes in ", finding_string(injected, FIELD_WHAT),
                    injected->facts.size);
        finding_print_place(&row, injected);
    }
    text_add(&row, "\n      ");
    print_command(&row, line, site, injected);
    return row;
}

static site_list list_sites(run_request request, run_result *result) {
    request.listing_sites = true;
    *result = run_program(&request);
    text harm = {0};
    describe_harm(&harm, result);
    if (result->interruption)
        die_by(result->interruption);
    const note_record *trouble = ledger_newest(RECORD_PROBLEM);
    if (trouble || !ledger_newest(RECORD_PROCESS))
        launcher_refuse("%s", trouble ? trouble->text
                                      : "nothing was checked: no process started under the shim");
    if (harm.length)
        launcher_refuse("--fail-each needs a program that works when nothing fails, and this run's "
                        "outcome was: %s",
                        text_string(&harm));
    return distinct_sites();
}

static void print_table(const run_totals *outcome, size_t tried, size_t count) {
    text table = {0};
    text_printf(&table,
                "alloc-shim: failed %zu of %zu allocation sites in turn; %zu did not end well\n",
                tried, count, outcome->problems.count);
    EACH (each, outcome->problems) {
        text_printf(&table, "  %s\n", each->message);
        each->already_printed = true;
    }
    output_write(&table);
    text_free(&table);
}

run_totals fail_each(const command_line *line, const program *found, run_result *overall) {
    uint64_t began = monotonic_nanoseconds();
    run_request request = {.what = found,
                           .arguments = line->program,
                           .unattended = true,
                           .timeout = line->timeout,
                           .duration = line->duration};
    run_result result;
    site_list sites = list_sites(request, &result);
    size_t count = sites.count;
    request.timeout = line->timeout ? line->timeout
                                    : larger(SHORTEST_TIMEOUT, TIMEOUT_FACTOR * result.nanoseconds);
    run_totals outcome = {.processes = 1};
    size_t tried = 0;
    EACH (site, sites) {
        text row = try_site(line, &request, *site, &result);
        if (result.interruption)
            break;
        output_line("site %zu of %zu: %.*s", ++tried, count,
                    row.length ? (int)(strstr(row.bytes, "  ") - row.bytes) : 2,
                    row.length ? row.bytes : "ok");
        if (row.length)
            totals_add_problem(&outcome,
                               result.damaged_ledger ? STATUS_CANNOT_CHECK : STATUS_FINDINGS,
                               text_string(&row));
        text_free(&row);
    }
    print_table(&outcome, tried, count);
    if (!count)
        totals_add_problem(&outcome, STATUS_FINDINGS,
                           "nothing was checked: the program made no allocation after main began");
    *overall = (run_result){.wait_status = W_EXITCODE(0, result.interruption),
                            .nanoseconds = monotonic_nanoseconds() - began};
    ARRAY_FREE(sites);
    return outcome;
}
