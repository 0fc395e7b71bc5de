#include "shim/checker/last_checks.h"

#include "common/options/options.h"
#include "common/run/ledger.h"
#include "common/run/output.h"
#include "shim/checker/frozen_threads.h"
#include "shim/checker/leaks.h"
#include "shim/checker/written_pages.h"
#include "shim/heap/heap.h"
#include "shim/process/own/exclusive.h"
#include "shim/process/own/kernel_calls.h"
#include "shim/process/phase.h"
#include "shim/process/symbols/bindings.h"
#include "shim/process/symbols/syscall_hooks.h"

#include <alloc_shim/debug.h>
#include <string.h>
#include <unistd.h>

static int (*libc_daemon)(int, int);
static THREAD_LOCAL bool were_made_for_exec;
static atomic_bool is_childless_child;

static void print_excuse(void *why) {
    output_line("the debug allocator's last checks were not made in process %d: %s",
                ledger_process()->pid, (const char *)why);
}

static void excuse(const char *why) {
    run_exclusively(print_excuse, (void *)why);
    ledger_process()->owes_last_checks = false;
}

void last_checks_note_exit(bool interrupted) {
    if (interrupted)
        excuse("a signal handler ended it in the middle of a heap call");
}

/* A forked child that leaves without its exit handlers never meant to free what it inherited. */
static void make_checks(bool is_orderly, uintptr_t stack_in_use) {
    if (is_orderly || options.guard || !is_childless_child || !written_pages_are_intact())
        alloc_debug_check(heap.debug);
    if (options.leaks && (is_orderly || !process_was_forked))
        leaks_report(stack_in_use);
    ledger_process()->owes_last_checks = false;
}

void last_checks_at_exit(bool is_orderly) {
    make_checks(is_orderly, this_thread.stack_in_use);
}

/* A vfork child has no heap of its own. */
static bool are_due(void) {
    return ledger_process()->owes_last_checks && ledger_process()->pid == kernel_pid();
}

void last_checks_before_exec(const exec_request *request) {
    if (request->is_for_child || !are_due())
        return;
    were_made_for_exec = true;
    if (request->interrupted)
        last_checks_note_exit(true);
    else
        make_checks(false, request->stack_in_use);
}

/* The process is still here, so its heap goes on. */
void last_checks_after_exec(void) {
    if (were_made_for_exec)
        ledger_process()->owes_last_checks = true;
    were_made_for_exec = false;
}

/* The parent leaves from inside the C library. The child has the same heap, and owes the checks. */
static int become_daemon(int keeps_folder, int keeps_files) {
    bool due = are_due();
    if (due)
        ledger_process()->owes_last_checks = false;
    int result = libc_daemon(keeps_folder, keeps_files);
    if (due)
        ledger_process()->owes_last_checks = true;
    return result;
}

static void end_process(int status) {
    ((__typeof__(_exit) *)object_function(object_of_shim(), "_exit"))(status);
}

static void look_for_threads(void *exist) {
    *(bool *)exist = other_threads_exist();
}

void last_checks_end_if_last_thread(int status) {
    bool others_exist = true;
    own_work(look_for_threads, &others_exist);
    if (!others_exist)
        end_process(status);
}

static long call_by_number(system_call *call) {
    if (call->number == SYS_exit_group)
        end_process((int)call->arguments[0]);
    last_checks_end_if_last_thread((int)call->arguments[0]);
    return syscall_pass_on(call);
}

static void owe(void) {
    process_record *process = ledger_process();
    strncpy(process->name, program_invocation_short_name, sizeof process->name - 1);
    process->owes_last_checks = true;
}

void last_checks_expect(void) {
    static const long numbers[] = {SYS_exit, SYS_exit_group};
    syscall_watch(numbers, COUNT_OF(numbers), call_by_number);
    bindings_divert(object_of_libc(), &(diversion){"daemon", become_daemon, (void **)&libc_daemon},
                    1);
    if (ledger_process()->owes_last_checks) /* the record lasts through an exec */
        excuse("its earlier program made the exec system call by itself");
    owe();
}

void last_checks_note_fork(bool in_child) {
    is_childless_child = in_child;
    if (in_child)
        owe();
}
