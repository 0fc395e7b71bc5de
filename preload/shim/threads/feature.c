#include "shim/process/feature.h"

#include "common/options/options.h"
#include "shim/heap/heap.h"
#include "shim/report/recording.h"
#include "shim/threads/by_name.h"
#include "shim/threads/by_policy.h"
#include "shim/threads/known_threads.h"
#include "shim/threads/threads.h"

static hot_entry *entries_of(pthread_t thread) {
    if (thread == pthread_self())
        by_policy_poll_if_due();
    return OF_THREAD(known_self, thread)->entries;
}

static void configure(void) {
    if (!checks_threads())
        return;
    if (!options.survey)
        hot_check_threads(entries_of);
    if (options.cycle.count && !options.survey) /* a policy is looked at when a wait returns */
        return;
    if (options.hot_realtime && !options.survey) {
        heap_hooks.admits_by_tick = !heap_hooks.checks_every_call;
        heap_hooks.checks_every_call = true;
    }
    /* Else a thread that got its policy from outside could block unseen until it allocates. */
    if (threads_follow_policies() && forbids_blocking())
        known_threads_divert_all();
}

static void start(void) {
    by_name_start();
    if (!checks_threads())
        return;
    by_policy_start();
    meters_abandon(ledger_process());
    recording_get_ready(); /* a thread may first learn that it is hot at a finding */
}

static void join_locked(UNUSED void *unused) {
    known_thread_join();
    if (!options.survey)
        by_name_begin();
    by_policy_begin();
}

static void join(void) {
    if (checks_threads())
        known_threads_run(join_locked, NULL);
}

static void thread_begins(UNUSED void *argument) {
    join();
}

static void leave_locked(UNUSED void *unused) {
    if (!this_thread.finished)
        by_policy_begin();
    known_thread_leave();
}

static void leave(void) {
    if (checks_threads())
        known_threads_run(leave_locked, NULL);
}

static void after_fork_in_child(void) {
    if (!checks_threads())
        return;
    if (known_self.refused & SCHED_RESET_ON_FORK)
        known_self.refused = SCHED_OTHER;
    known_threads_after_fork();
    by_policy_poll();
}

static void exit_begins(bool interrupted) {
    if (!interrupted && threads_follow_policies())
        by_policy_poll_all();
}

static void publish(UNUSED bool is_final) {
    known_threads_read_meters();
}

const feature threads_feature = {.configure = configure,
                                 .start = start,
                                 .main_begins = join,
                                 .thread_begins = thread_begins,
                                 .thread_returns = leave,
                                 .thread_ends = leave,
                                 .after_fork_in_child = after_fork_in_child,
                                 .exit_begins = exit_begins,
                                 .publish = publish};
