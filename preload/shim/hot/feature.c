#include "shim/process/feature.h"

#include "shim/heap/heap.h"
#include "shim/hot/blocks.h"
#include "shim/hot/check.h"
#include "shim/hot/cycles/cycles.h"
#include "shim/hot/judge.h"
#include "shim/hot/labels.h"
#include "shim/hot/lanes.h"
#include "shim/hot/notes.h"
#include "shim/hot/scopes/scopes.h"
#include "shim/process/identity.h"
#include "shim/process/phase.h"

THREAD_LOCAL hot_state hot_thread;

static void configure(void) {
    heap_hooks.check = hot_check;
    heap_hooks.allocated = blocks_note;
    heap_hooks.checks_every_call |= checks_whole_program();
}

static void thread_begins(void *argument) {
    hot_thread.argument = ~(uintptr_t)argument;
    hot_thread.has_begun = true;
}

static void main_begins(void) {
    hot_thread.has_begun = true;
    hot_program_begin();
}

static void thread_returns(void) {
    labels_close_all();
    cycles_leave();
}

static void thread_ends(void) {
    cycles_leave();
    scopes_pass_on();
    labels_pass_on();
    lane_pass_on();
    notes_pass_on();
    hot_thread.is_prepared = false;
}

static void after_fork_in_child(void) {
    paths_after_fork();
    lanes_after_fork();
    cycles_after_fork();
    judge_after_fork();
    hot_thread.is_prepared = false;
}

static void exit_begins(UNUSED bool interrupted) {
    judge_process_ends();
    hot_program_end(phase == PHASE_MAIN);
    thread_returns();
}

static void before_exec(const exec_request *request) {
    if (!request->is_for_child && !process_is_borrowed())
        judge_process_ends();
}

static void last_checks(UNUSED bool is_orderly) {
    scopes_sweep();
}

static void publish(bool is_final) {
    if (is_final)
        paths_settle();
}

const feature hot_feature = {.configure = configure,
                             .main_begins = main_begins,
                             .thread_begins = thread_begins,
                             .thread_returns = thread_returns,
                             .thread_ends = thread_ends,
                             .before_fork = paths_before_fork,
                             .after_fork_in_child = after_fork_in_child,
                             .before_exec = before_exec,
                             .exit_begins = exit_begins,
                             .last_checks = last_checks,
                             .publish = publish};
