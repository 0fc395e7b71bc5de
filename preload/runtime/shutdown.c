#include "runtime/shutdown.h"

#include "checker/checker.h"
#include "common/options.h"
#include "common/output.h"
#include "common/status.h"
#include "heap/injection.h"
#include "heap/statistics.h"
#include "hot/check.h"
#include "hot/functions.h"
#include "hot/labels.h"
#include "hot/scopes.h"
#include "hot/threads.h"
#include "report/exclusive.h"
#include "runtime/objects.h"
#include "runtime/startup.h"
#include "runtime/thread.h"
#include "verdict/documents.h"
#include "verdict/summary.h"

#include <signal.h>

static bool is_judge(void) {
    return ledger_run()->judge == ledger_process()->pid;
}

/* A path with %p gets a document from every process. Any other is written by the judge alone. */
static void save_documents(digest *outcome, digest_scope coverage) {
    static const struct {
        option_id path;
        void (*save)(const digest *subject, digest *outcome);
    } documents[] = {{OPTION_WRITE_SUPPRESSIONS, document_save_baseline},
                     {OPTION_JSON, document_save_json}};
    for (size_t index = 0; index < COUNT_OF(documents); index++) {
        const char *path = options.given[documents[index].path];
        if (path && strstr(path, "%p")) {
            documents[index].save(outcome, outcome);
        } else if (path && is_judge()) {
            digest whole = digest_make(OF_RUN, coverage);
            documents[index].save(&whole, outcome);
            digest_free(&whole);
        }
    }
}

static void conclude(void *verdict) {
    statistics_publish();
    paths_settle();
    digest_scope coverage = is_judge() ? OF_RUN : OF_PROCESS;
    digest outcome = digest_make(OF_PROCESS, coverage);
    save_documents(&outcome, coverage);
    text summary = {0};
    if (ledger_run()->launched)
        summary_print_problems(&summary, &outcome);
    else
        summary_print(&summary, &outcome, options.stats);
    output_write(&summary);
    *(int *)verdict = digest_verdict(&outcome);
    text_free(&summary);
    digest_free(&outcome);
}

/* A vfork child borrows its parent's, and must leave that as it is. */
static bool is_own_memory(pid_t pid) {
    return ledger_process() && ledger_process()->pid == pid;
}

void shutdown_begin(const void *stack_in_use) {
    if (!is_own_memory(getpid()))
        return;
    if (!this_thread.stack_in_use)
        this_thread.stack_in_use = (uintptr_t)stack_in_use;
    if (phase >= PHASE_EXITING)
        return;
    bool was_inside = shim_enter();
    if (!was_inside) /* else a signal handler is exiting, and the threads' lock may be held */
        threads_poll_policies();
    hot_program_end(phase == PHASE_MAIN);
    phase = PHASE_EXITING;
    labels_close_all();
    this_thread.finished = true;
    shim_leave(was_inside);
}

static bool has_anything_to_judge(void) {
    return check_count() || statistics_are_kept() || options.given[OPTION_SUPPRESSIONS] ||
           options.given[OPTION_WRITE_SUPPRESSIONS] || ledger_newest(RECORD_TALLY) ||
           ledger_newest(RECORD_FINDING) || ledger_newest(RECORD_PROBLEM);
}

int shutdown_judge(int status, bool is_orderly) {
    static atomic_int verdict;
    static _Atomic pid_t judged;
    pid_t pid = getpid();
    if (!is_own_memory(pid))
        return status;
    if (atomic_exchange(&judged, pid) != pid) {
        __builtin_unwind_init(); /* the program's registers go to the stack, for the leak check */
        shutdown_begin(&pid);
        bool was_inside = shim_enter();
        if (!was_inside) {
            /* A forked child that leaves by _exit never meant to free what it inherited. */
            checker_finish(is_orderly || !process_was_forked());
            functions_finish();
            injection_finish();
            scopes_sweep();
        }
        phase = PHASE_JUDGED;
        int found = 0;
        if (has_anything_to_judge())
            run_exclusively(conclude, &found);
        verdict = found;
        ledger_process()->finished = true;
        shim_leave(was_inside);
    }
    return verdict ? status_after(verdict, status & 0xFF) : status;
}

/* The C library lets a handler call exit again: it goes on with the rest, under the new status. */
static void at_exit(int status, void *unused) {
    (void)unused;
    int judged = shutdown_judge(status, true);
    if (judged != status)
        NEXT(exit)(judged);
}

/* Registered before main's destructors are, so it runs after them. */
void shutdown_register(void) {
    on_exit(at_exit, NULL);
}

static void save_early(void) {
    statistics_publish();
    digest outcome = digest_make(OF_PROCESS, OF_PROCESS);
    save_documents(&outcome, OF_PROCESS);
    text problems = {0};
    summary_print_problems(&problems, &outcome);
    output_write(&problems);
}

/* A handler of the program's could turn the finding into a success, so none runs. */
void shutdown_abort(void) {
    save_early();
    NEXT(sigaction)(SIGABRT, &(struct sigaction){.sa_handler = SIG_DFL}, NULL);
    abort();
}

void shutdown_unable(void) {
    save_early();
    exit_at_once(STATUS_CANNOT_CHECK);
}
