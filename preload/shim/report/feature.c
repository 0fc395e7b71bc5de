#include "shim/process/feature.h"

#include "common/ledger_memory.h"
#include "common/match.h"
#include "common/options.h"
#include "common/output.h"
#include "common/run.h"
#include "common/service.h"
#include "shim/report/inspector_client.h"
#include "shim/report/problem.h"
#include "shim/report/recording.h"

static void start(void) {
    ledger_process()->standard_error = output_identity();
    /* The launcher's service stays by itself, and needs only a way to this process's stream. */
    if (options.keep_going || !ledger_run()->launched)
        service_call(SERVICE_HELLO, NULL, options.keep_going ? output_standard_error() : -1, NULL);
    if (service.name || options.allocator == USE_DEBUG || options.allocator == USE_TERMINATING)
        loaded_files_record_early();
}

static void after_fork_in_child(void) {
    output_after_fork();
    inspector_disconnect();
    recording_after_fork();
    ledger_process()->standard_error = output_identity();
    if (!ledger_run()->launched)
        service_call(SERVICE_HELLO, NULL, -1, NULL);
}

static bool joins_run(char *const *environment) {
    static const char *const needed[] = {RUN_VARIABLE "=*", "LD_PRELOAD=?*"};
    size_t found = 0;
    for (size_t index = 0; index < COUNT_OF(needed); index++) {
        char *const *variable = environment;
        while (variable && *variable && !glob_matches(needed[index], *variable))
            variable++;
        found += variable && *variable;
    }
    return found == COUNT_OF(needed);
}

/* A program that cannot reach its run could not even say so. This one still has the ledger mapped.
 */
static void before_exec(const exec_request *request) {
    if (service.name && ledger_head()->service_terms && !run_is_in_reach() &&
        joins_run(request->environment))
        problem_report(
            false,
            "cannot check a program that was started where it cannot reach the run: "
            "the run's descriptor %d is closed, and /proc and the network are not the run's",
            run_ledger_file());
}

static void publish(bool is_final) {
    (void)is_final;
    findings_settle(NULL);
}

const feature report_feature = {.start = start,
                                .file_loaded = recording_file_loaded,
                                .labels_expected = recording_get_ready,
                                .after_fork_in_child = after_fork_in_child,
                                .before_exec = before_exec,
                                .publish = publish};
