#include "launcher/fail_each.h"

#include "common/base/arena.h"
#include "common/base/status.h"
#include "common/options/options.h"
#include "common/run/output.h"
#include "launcher/crash.h"
#include "launcher/outcomes.h"
#include "support/block_table.h"
#include "support/numbers.h"
#include "verdict/findings/frames.h"
#include "verdict/findings/resolve.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <sys/stat.h>
#include <sys/wait.h>

#define SHORTEST_TIMEOUT 5000000000UL
/* Progress is shown after this long, and then ever less often. */
#define FIRST_PROGRESS 5000000000UL

enum { ATTEMPTS = 3, TIMEOUT_FACTOR = 10 };

typedef struct site {
    uint64_t id;
    const char *description;
} site;

typedef ARRAY(site) site_list;

static const char *keep(text *made) {
    const char *kept = arena_string(text_string(made));
    text_free(made);
    return kept;
}

static const char *describe(const site_record *listed) {
    text frames = {0};
    text words = {0};
    frames_resolve(listed->frames, listed->depth, &frames);
    frame culprit = frames_culprit(fields_of(&frames), 0, NULL);
    text_printf(&words, "%s in ", call_name(listed->call));
    frame_print_place(&words, &culprit);
    text_free(&frames);
    return keep(&words);
}

/* In the order of their first use. */
static site_list distinct_sites(void) {
    record_list all = ledger_list_since(RECORD_SITE, ledger_newest(RECORD_SITE), NULL);
    site_list distinct = {0};
    block_table seen = {0};
    EACH (place, all) {
        const site_record *listed = *place;
        if (!alloc_table_find(&seen, (const void *)listed->site))
            ARRAY_ADD(distinct, {listed->site, describe(listed)});
        alloc_table_put(&seen, (const void *)listed->site, 0, 0);
    }
    alloc_table_destroy(&seen);
    ARRAY_FREE(all);
    return distinct;
}

/* It names the site, since the count of allocations before it may differ from run to run. */
static const char *command_for(const command_line *line, uint64_t id) {
    text out = {0};
    text_shell(&out, program_invocation_name);
    for (option_id each = 0; each < OPTION_COUNT; each++)
        if (options.given[each] && each != OPTION_WRITE_SUPPRESSIONS &&
            (each < OPTION_FAIL_AT || each == OPTION_WRAPPERS)) {
            text_printf(&out, " %s=", flag_of(option_table[each].name));
            text_shell(&out, options.given[each]);
        }
    if (line->duration)
        text_printf(&out, " --duration=%" PRIu64 "us", line->duration / 1000);
    text_printf(&out, " --fail-at @%" PRIu64 " --", id);
    for (char **word = line->program; *word; word++) {
        text_add(&out, " ");
        text_shell(&out, *word);
    }
    struct stat status;
    char input[PATH_MAX];
    if (fstat(STDIN_FILENO, &status) == 0 && S_ISREG(status.st_mode) &&
        realpath("/proc/self/fd/0", input)) {
        text_add(&out, " <");
        text_shell(&out, input);
    }
    return keep(&out);
}

static outcome try_site(const run_request *request, uint64_t id, run_result *result) {
    char value[32];
    snprintf(value, sizeof value, "@%" PRIu64, id);
    setenv(OPTION_PREFIX "FAIL_AT", value, true);
    for (int attempt = 0; attempt < ATTEMPTS && !result->interruption; attempt++) {
        *result = run_program(request);
        if (crash_finding(FINDING_INJECTED) || result->damaged_ledger)
            return outcome_of(result);
    }
    return (outcome){.kind = HARM_NOT_REACHED, .name = "not reached again", .place = ""};
}

static site_list list_sites(run_request request, run_result *result) {
    request.listing_sites = true;
    *result = run_program(&request);
    if (result->interruption)
        die_by(result->interruption);
    const note_record *trouble = ledger_newest(RECORD_PROBLEM);
    if (trouble || !ledger_newest(RECORD_PROCESS))
        launcher_refuse("%s", trouble ? trouble->text
                                      : "nothing was checked: no process started under the shim");
    outcome unharmed = outcome_of(result);
    if (unharmed.kind != HARM_NONE)
        launcher_refuse("--fail-each needs a program that works when nothing fails, and this run's "
                        "outcome was: %s",
                        unharmed.name);
    return distinct_sites();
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
    request.timeout = line->timeout ? line->timeout
                                    : larger(SHORTEST_TIMEOUT, TIMEOUT_FACTOR * result.nanoseconds);
    run_totals summary = {.processes = 1};
    outcome_list harmful = {0};
    size_t tried = 0;
    uint64_t next_word = FIRST_PROGRESS;
    EACH (each, sites) {
        outcome ended = try_site(&request, each->id, &result);
        if (result.interruption)
            break;
        tried++;
        summary.suppressed += ended.kind == HARM_ACCEPTED;
        if (ended.kind < HARM_ACCEPTED)
            ARRAY_ADD(harmful, {ended.kind, ended.name, ended.place, each->description,
                                command_for(line, each->id), 1});
        if (monotonic_nanoseconds() - began > next_word) {
            output_line("site %zu of %zu; %zu so far did not end well", tried, sites.count,
                        harmful.count);
            next_word = 2 * (monotonic_nanoseconds() - began);
        }
    }
    outcomes_report(&harmful, tried, sites.count, &summary);
    if (!sites.count)
        totals_add_problem(&summary, STATUS_FINDINGS,
                           "nothing was checked: the program made no allocation after main began");
    *overall = (run_result){.wait_status = W_EXITCODE(0, result.interruption),
                            .nanoseconds = monotonic_nanoseconds() - began};
    ARRAY_FREE(harmful);
    ARRAY_FREE(sites);
    return summary;
}
