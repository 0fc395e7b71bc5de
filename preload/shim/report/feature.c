#include "shim/process/feature.h"

#include "common/base/match.h"
#include "common/options/options.h"
#include "common/run/ledger_memory.h"
#include "common/run/output.h"
#include "common/run/run.h"
#include "common/run/service.h"
#include "shim/process/phase.h"
#include "shim/process/symbols/bindings.h"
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
    if (service.name && ledger_head()->service_settings && !run_is_in_reach() &&
        joins_run(request->environment))
        problem_report(
            false,
            "cannot check a program that was started where it cannot reach the run: "
            "the run's descriptor %d is closed, and /proc and the network are not the run's",
            run_ledger_file());
}

#define CAUSE "the system does not let this process change its tables of symbols"

/* Locks, callbacks and policies are seen only through diversions. Other checks lose rare cases. */
static void judge_diversions(bool at_once) {

    if (process_is_plain || !bindings_have_failed())
        return;
    if (forbids_blocking() || options.hot_realtime || options.hot_callbacks.count)
        problem_report(at_once, "cannot check calls into libraries: " CAUSE);
    else
        ledger_note(RECORD_WARNING,
                    "some calls into libraries, such as exec and vfork, were not followed: " CAUSE,
                    true);
}

static void main_begins(void) {
    judge_diversions(true);
}

static void publish(bool is_final) {
    if (is_final)
        judge_diversions(false);
    findings_settle(NULL);
}

const feature report_feature = {.start = start,
                                .file_loaded = recording_file_loaded,
                                .main_begins = main_begins,
                                .labels_expected = recording_get_ready,
                                .after_fork_in_child = after_fork_in_child,
                                .before_exec = before_exec,
                                .publish = publish};
