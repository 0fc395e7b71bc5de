#include "shim/lifecycle/shutdown.h"

#include "common/base/status.h"
#include "common/options/options.h"
#include "common/run/ledger.h"
#include "shim/heap/statistics.h"
#include "shim/lifecycle/features.h"
#include "shim/process/own/exclusive.h"
#include "shim/process/own/kernel_calls.h"
#include "shim/process/own/work.h"
#include "shim/process/phase.h"
#include "shim/process/symbols/objects.h"
#include "shim/report/ending.h"

#include <stdlib.h>

/* A vfork child borrows its parent's, and must leave that as it is. */
static bool is_own_memory(pid_t pid) {
    process_record *process = ledger_process();
    if (process && !process->pid)
        process->pid = pid;
    return process && process->pid == pid;
}

static bool is_nothing_due(void) {
    return process_is_plain && !ledger_newest(RECORD_PROBLEM) && !ledger_newest(RECORD_INCIDENT);
}

typedef struct ending {
    bool is_orderly, interrupted;
    int verdict;
} ending;

static void begin(void *argument) {
    FEATURES_CALL(exit_begins, ((const ending *)argument)->interrupted);
    phase = PHASE_EXITING;
    this_thread.finished = true;
}

void shutdown_begin(const void *stack_in_use) {
    if (!process_is_plain && !is_own_memory(kernel_pid()))
        return;
    this_thread.stack_in_use = (uintptr_t)stack_in_use;
    if (phase < PHASE_EXITING)
        features_run(begin, &(ending){.interrupted = this_thread.divert.inside});
}

static bool has_anything_to_judge(void) {
    return check_count() || any_feature_reports_on_run() || statistics_are_kept() ||
           options.given[OPTION_SUPPRESSIONS] || options.given[OPTION_WRITE_SUPPRESSIONS] ||
           options.given[OPTION_FOLDED] || ledger_newest(RECORD_WARNING) ||
           ledger_newest(RECORD_TALLY) || ledger_newest(RECORD_INCIDENT) ||
           ledger_newest(RECORD_PROBLEM);
}

static void judge(void *argument) {
    ending *self = argument;
    if (!self->interrupted)
        FEATURES_CALL(last_checks, self->is_orderly);
    phase = PHASE_JUDGED;
    if (has_anything_to_judge())
        run_exclusively(ending_conclude, &self->verdict);
    ledger_process()->finished = true;
}

int shutdown_judge(int status, bool is_orderly) {
    static atomic_int verdict;
    static _Atomic pid_t judged;
    if (is_nothing_due())
        return status;
    pid_t pid = kernel_pid();
    if (!is_own_memory(pid))
        return status;
    if (atomic_exchange(&judged, pid) != pid) {
        __builtin_unwind_init(); /* the program's registers go to the stack, for the leak check */
        /* An exit handler that leaves by _exit still has its frames. */
        if (!is_orderly || !this_thread.stack_in_use)
            shutdown_begin(&pid);
        ending self = {is_orderly, this_thread.divert.inside, 0};
        own_work(judge, &self);
        verdict = self.verdict;
    }
    return verdict ? status_after(verdict, status & 0xFF) : status;
}

/* The C library lets a handler call exit again: it goes on with the rest, under the new status. */
static void at_exit(int status, UNUSED void *unused) {
    int judged = shutdown_judge(status, true);
    if (judged != status)
        NEXT(exit)(judged);
}

/* Registered before main's destructors are, so it runs after them. */
void shutdown_register(void) {
    on_exit(at_exit, NULL);
}
