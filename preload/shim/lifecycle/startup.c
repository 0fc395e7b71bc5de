#include "shim/lifecycle/startup.h"

#include "common/base/arena.h"
#include "common/base/status.h"
#include "common/options/options.h"
#include "common/run/ledger.h"
#include "common/run/output.h"
#include "common/run/run.h"
#include "common/run/window.h"
#include "shim/heap/bypass.h"
#include "shim/heap/heap.h"
#include "shim/lifecycle/children.h"
#include "shim/lifecycle/exec.h"
#include "shim/lifecycle/features.h"
#include "shim/lifecycle/fork.h"
#include "shim/lifecycle/heap_calls.h"
#include "shim/lifecycle/loader.h"
#include "shim/lifecycle/notifications.h"
#include "shim/lifecycle/shutdown.h"
#include "shim/lifecycle/stop.h"
#include "shim/lifecycle/threads.h"
#include "shim/process/environment.h"
#include "shim/process/identity.h"
#include "shim/process/own/exclusive.h"
#include "shim/process/own/memory.h"
#include "shim/process/own/work.h"
#include "shim/process/symbols/bindings.h"
#include "shim/process/symbols/syscall_hooks.h"
#include "shim/report/ending.h"
#include "shim/report/inspector_client.h"
#include "verdict/suppressions/suppressions.h"

#include <errno.h>
#include <sys/auxv.h>

static const char *ledger_variable;
static bool starts_run, is_cut_off;

static _Noreturn void refuse(const text *error) {
    options.given[OPTION_LOG] = NULL;
    output_start(false);
    output_line("%s", text_string(error));
    exit_at_once(STATUS_CANNOT_CHECK);
}

static bool any_given(const option_id *ids, size_t count) {
    while (count && !options.given[ids[count - 1]])
        count--;
    return count != 0;
}

#define ANY_GIVEN(...)                                                                             \
    any_given((const option_id[]){__VA_ARGS__}, COUNT_OF(((const option_id[]){__VA_ARGS__})))

static bool run_spans_processes(void) {
    return check_count() || options.keep_going || any_feature_reports_on_run() ||
           options.allocator == USE_DEBUG ||
           ANY_GIVEN(OPTION_START, OPTION_WARMUP, OPTION_SUPPRESSIONS, OPTION_WRITE_SUPPRESSIONS,
                     OPTION_FAIL_AT, OPTION_JSON, OPTION_FOLDED);
}

static bool whole_heap_is_checked(void) {
    bool plain = options.allocator == USE_JEMALLOC || options.allocator == USE_DEFAULT ||
                 (options.allocator == USE_TERMINATING && marks_paths());
    return !plain || ANY_GIVEN(OPTION_LIMIT, OPTION_FAIL_AT) || ledger_run()->listing_sites;
}

static void join_run(const char *inherited) {
    text variable = {0};
    if (!inherited || !run_attach(inherited, &variable)) {
        /* A run that is out of reach still has its judge, but not for checks that it never had. */
        bool has_judge = inherited && run_has_same_checks(inherited);
        starts_run = !has_judge && run_spans_processes() && run_create(false, &variable);
        if (!starts_run)
            run_start_private(!has_judge);
        is_cut_off = has_judge;
    }
    ledger_begin_process(getpid(), getppid(), false);
    ledger_variable = variable.length ? arena_keep(&variable) : NULL;
}

static bool is_plain(void) {
    for (option_id id = 0; id < OPTION_COUNT; id++)
        if (options.given[id] && id != OPTION_ALLOCATOR && id != OPTION_HELP)
            return false;
    return !whole_heap_is_checked() && !ledger_run()->listing_sites;
}

static void publish(bool is_final) {
    FEATURES_CALL(publish, is_final);
}

static void configure(void) {
    bool secure = getauxval(AT_SECURE);
    text error = {0};
    const char *inherited = secure ? NULL : environment_get(RUN_VARIABLE);
    if (!environment_get(OPTION_PREFIX "LEAKS"))
        memory_stop_marking();
    if (!options_parse(secure ? NULL : environ, inherited != NULL, &error))
        refuse(&error);
    join_run(inherited);
    if (options.start == START_MANUAL && !ledger_head()->can_be_told && !is_cut_off)
        text_add(&error,
                 OPTION_PREFIX "START=manual needs the launcher, which alone can be told to start");
    if (error.length || !suppressions_load(&error))
        refuse(&error);
    process_is_plain = is_plain();
    output_start(ledger_variable || options.stats || whole_heap_is_checked());
    ending_prepare(publish);
    FEATURES_CALL(configure);
    heap_build(&fast);
    fork_register_handlers();
}

void startup_serve(void) {

    phase = PHASE_SERVING;
    machine_prepare_vectors();
    /* A sanitizer allocates while it starts, and cannot yet serve the calls that reading options
     * makes. */
    if (sanitizer_is_present()) {
        heap_pass_through(&fast);
        return;
    }
    INSIDE_SHIM();
    bindings_bind_shim_to_libc();
    char **published = environ;
    environ = environment_initial(); /* jemalloc reads MALLOC_CONF from there */
    configure();
    environ = published;
}

static void follow_threads_and_children(void) {
    if (process_is_plain)
        return;
    if (checks_threads())
        notifications_follow();
    children_follow(options.allocator == USE_DEBUG || forbids_blocking());
    exec_follow();
    syscall_hooks_install();
}

__attribute__((constructor)) void startup_complete(void) {
    startup_ensure();
    if (phase != PHASE_SERVING)
        return;
    phase = PHASE_READY;
    INSIDE_SHIM();
    if (!ledger_run())
        configure();
    threads_start();
    environment_settle_paths();
    if (ledger_variable)
        environment_set(RUN_VARIABLE, ledger_variable);
    if (starts_run) {
        suppressions_share();
        run_exclusively(inspector_start_service, NULL);
    }
    if (is_cut_off && !process_is_plain)
        output_line(
            "this process cannot reach its run, so its findings count only in its own exit status");
    if (options.help && process_is_first()) {
        text help = {0};
        options_print_help(&help);
        output_write(&help);
        text_free(&help);
    }
    if (whole_heap_is_checked() || ((check_count() || options.stats) && process_is_first()))
        bypass_refuse(true);
    if (!process_is_plain)
        identity_note();
    FEATURES_CALL(start);
    follow_threads_and_children();
    stop_listen();
    loader_follow();
    shutdown_register();
}

static void main_begins(UNUSED void *unused) {
    FEATURES_CALL(main_begins);
    phase = PHASE_MAIN;
}

void startup_main_begins(void) {
    features_run(main_begins, NULL);
}

static void expect_labels(UNUSED void *unused) {
    if (process_is_plain)
        children_follow(false);
    FEATURES_CALL(labels_expected);
}

void startup_expect_labels(void) {
    static atomic_flag done;
    startup_complete();
    if (!atomic_flag_test_and_set(&done))
        features_run(expect_labels, NULL);
}
