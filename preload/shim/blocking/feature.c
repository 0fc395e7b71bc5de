/* FORBID beyond the heap: locks, system calls and page faults. */
#include "shim/process/feature.h"

#include "common/base/arena.h"
#include "common/options/options.h"
#include "shim/blocking/events.h"
#include "shim/blocking/faults.h"
#include "shim/blocking/locks.h"
#include "shim/blocking/patched_calls.h"
#include "shim/blocking/syscall_findings.h"
#include "shim/blocking/syscall_names.h"
#include "shim/blocking/waits.h"
#include "shim/process/identity.h"
#include "shim/report/problem.h"
#include "shim/signals/libc_calls.h"
#include "shim/signals/traps.h"

#include <unistd.h>

static void refuse_traps(bool at_once, int error) {
    const char *cause = error == ENOSYS ? "that is not available in this sandbox"
                        : error == EINVAL
                            ? "this kernel or emulator lacks it (Linux has it from 5.11 on)"
                            : "this process may not use it";
    problem_report(
        at_once, "cannot check system calls: that needs syscall user dispatch, and %s (prctl: %s)",
        cause, error_text(error));
}

static void arm_thread(void) {
    patched_calls_arm_thread();
    int error = traps_are_in_use() ? traps_arm_thread() : 0;
    if (error)
        refuse_traps(false, error);
}

static void watch_own_faults(void) {
    thread_enrol();
    if (options.forbid[FORBID_FAULTS])
        faults_watch(pthread_self(), gettid());
}

static void thread_enters(void) {
    arm_thread();
    watch_own_faults();
}

/* The calling thread's own faults were read as it came into the shim. */
static void thread_changes(pthread_t thread, pid_t tid, bool will_be_hot) {
    if (!options.forbid[FORBID_FAULTS] || !tid)
        return;
    if (thread != pthread_self())
        faults_read_other(thread, tid);
    if (will_be_hot)
        faults_watch(thread, tid);
}

static void path_begins(hot_path *path) {
    if (faults_are_only_counted())
        path_remark(path, "page faults are only counted here, without addresses or stacks");
}

static void warn_of_idle_allowances(void) {
    for (const syscall_name *each = syscall_names; options.allow_calls.count && *each->name; each++)
        call_is_allowed(each->name);
    for (size_t index = 0; index < options.allow_calls.count && !options.forbid_functions.count;
         index++) {
        text warning = {0};
        text_printf(&warning,
                    "ALLOW_CALLS pattern '%s' allows nothing: it names no lock and no system call. "
                    "A function: suppression accepts all that a function does",
                    plain(options.allow_calls.items[index]));
        if (!allowance_has_matched(index))
            ledger_note(RECORD_WARNING, text_string(&warning), true);
        text_free(&warning);
    }
}

static void configure(void) {
    if (forbids_blocking())
        events_configure();
}

static void start(void) {
    static const entry_watcher watcher = {thread_enters, thread_changes, path_begins,
                                          faults_host_entered};
    if (!forbids_blocking())
        return;
    locks_start();
    warn_of_idle_allowances();
    if (options.forbid[FORBID_SYSCALLS])
        syscall_findings_start();
    if (options.forbid[FORBID_SYSCALLS] && !SYSCALLS_CAN_BE_TRAPPED) {
        patched_calls_start();
    } else if (options.forbid[FORBID_SYSCALLS]) {
        int error = traps_start(syscall_check);
        if (error)
            refuse_traps(true, error);
        libc_calls_divert();
    }
    if (options.forbid[FORBID_FAULTS])
        faults_start();
    if (options.forbid[FORBID_FAULTS] && !traps_are_in_use())
        waits_divert();
    /* A program that has locked its memory may count its own page faults, around its first entry
     * too. That thread needs a stack for signals and one for its checks, beside one for other work.
     */
    own_stacks_reserve(3);
    entries_watcher = &watcher;
}

/* Another thread can make this one hot at any time, and only it can arm itself. */
static void prepare_thread(void) {
    if (entries_watcher && checks_threads() && (!options.cycle.count || options.survey))
        arm_thread();
    if (entries_watcher && options.survey)
        watch_own_faults();
}

static void thread_begins(UNUSED void *argument) {
    patched_calls_thread_begins();
    prepare_thread();
}

static void thread_ends(void) {
    patched_calls_thread_ends();
    faults_thread_ends();
}

/* A sample is of no use once its code has gone, or its process. */
static void read_all_faults(void) {
    if (faults_read)
        faults_read_all_others();
}

static void exit_begins(bool interrupted) {
    if (!interrupted)
        read_all_faults();
}

static void before_exec(const exec_request *request) {
    if (!request->is_for_child && !request->interrupted && !process_is_borrowed())
        read_all_faults();
}

static void after_fork(void) {
    patched_calls_after_fork();
    faults_after_fork();
}

const feature blocking_feature = {.configure = configure,
                                  .start = start,
                                  .file_loaded = patched_calls_file_loaded,
                                  .file_unloaded = patched_calls_file_unloaded,
                                  .last_checks = patched_calls_last_checks,
                                  .files_will_go = read_all_faults,
                                  .files_changed = patched_calls_files_changed,
                                  .main_begins = prepare_thread,
                                  .thread_begins = thread_begins,
                                  .thread_ends = thread_ends,
                                  .after_fork_in_child = after_fork,
                                  .before_exec = before_exec,
                                  .exit_begins = exit_begins};
