#include "shim/threads/by_policy.h"

#include "common/options/options.h"
#include "shim/heap/ticking_path.h"
#include "shim/process/clock_tick.h"
#include "shim/process/mappings.h"
#include "shim/process/symbols/bindings.h"
#include "shim/process/symbols/syscall_hooks.h"
#include "shim/survey/threads.h"
#include "shim/threads/known_threads.h"
#include "shim/threads/threads.h"
#include "support/numbers.h"

#include <errno.h>
#include <sched.h>
#include <sys/syscall.h>
#include <unistd.h>

/* A poll is a system call, so a thread earns only 8 in a millisecond, or 32 in a tick of the clock
 * if that is more. It saves up those that it does not use, so that a rare burst of calls has
 * enough. */
enum { POLLS_IN_A_TICK = 32, NANOSECONDS_FOR_A_POLL = 125000, MOST_POLLS_SAVED = 1024 };

static THREAD_LOCAL struct {
    uint64_t tick;
    uint64_t left;
} polls;

static THREAD_LOCAL struct {
    const void *routine;
    int policy;
} refused_creation;

bool threads_follow_policies(void) {
    return options.hot_realtime || options.survey;
}

static bool counts_as_realtime(const known_thread *thread) {
    return (options.hot_realtime == REALTIME_REQUESTED && thread->refused) ||
           policy_is_realtime(sched_getscheduler(thread == &known_self ? 0 : thread->tid));
}

static void update(known_thread *thread) {
    static hot_path *path;
    if (options.survey) {
        survey_note_policy(known_thread_handle(thread), thread->refused);
        return;
    }
    bool realtime = counts_as_realtime(thread);
    if (realtime && !path)
        path = path_create(known_threads_kind(PATH_REALTIME), "real-time threads",
                           &(uint32_t){(uint32_t)realtime_check()}, 1);
    known_thread_mark(thread, BY_POLICY, realtime ? path : NULL);
}

void by_policy_begin(void) {
    if (threads_follow_policies())
        update(&known_self);
}

static void update_own(UNUSED void *unused) {
    thread_enrol(); /* it may be one of the C library's own, which has not joined */
    update(&known_self);
}

void by_policy_poll(void) {
    if (options.hot_realtime && !options.survey && !this_thread.finished &&
        counts_as_realtime(&known_self) != (known_self.entries[BY_POLICY].path != NULL))
        known_threads_run(update_own, NULL);
}

/* New threads begin with no saved polls, since a program may start very many. The main thread
 * begins with the most, for the burst of heap calls at start-up. */
static void earn_polls(uint64_t now) {
    uint64_t passed = clock_tick_nanoseconds(now) - clock_tick_nanoseconds(polls.tick);
    uint64_t earned = passed / NANOSECONDS_FOR_A_POLL;
    if (!polls.tick)
        earned = gettid() == getpid() ? MOST_POLLS_SAVED : 0;
    polls.left = smaller(polls.left + larger(earned, POLLS_IN_A_TICK), MOST_POLLS_SAVED);
    polls.tick = now;
}

/* A thread that is hot always asks, so that it has no finding once it has lost its policy. */
void by_policy_poll_if_due(void) {
    if (!options.hot_realtime)
        return;
    uint64_t now = clock_tick_now();
    if (now != polls.tick)
        earn_polls(now);
    if (known_self.entries[BY_POLICY].path) {
        by_policy_poll();
    } else if (polls.left) {
        polls.left--;
        by_policy_poll();
    } else {
        ticking_path_admit(now);
    }
}

static void update_all(UNUSED void *unused) {
    for (known_thread *thread = known_threads(); thread; thread = thread->next)
        update(thread);
}

void by_policy_poll_all(void) {
    known_threads_run(update_all, NULL);
}

/* Null if it is not known. */
static known_thread *subject_of(const policy_change *change) {
    if (change->handle)
        return OF_THREAD(known_self, *change->handle);
    if (!change->tid || change->tid == gettid())
        return &known_self;
    known_thread *thread = known_threads();
    while (thread && thread->tid != change->tid)
        thread = thread->next;
    return thread;
}

/* The poll catches a policy that came from outside and is about to be dropped. */
static void before_change(void *argument) {
    const policy_change *change = argument;
    update_all(NULL);
    known_self.entries[BY_POLICY].is_excused = subject_of(change) == &known_self &&
                                               change->policy >= 0 &&
                                               !policy_is_realtime(change->policy);
}

static void after_change(void *argument) {
    const policy_change *change = argument;
    known_thread *subject = subject_of(change);
    known_self.entries[BY_POLICY].is_excused = false;
    if (!subject)
        return;
    /* A sandbox that has no real-time policies refuses to leave them, too. */
    if (change->policy >= 0 && change->error != ESRCH && change->error != EFAULT)
        subject->refused =
            change->error && policy_is_realtime(change->policy) ? change->policy : SCHED_OTHER;
    if (subject == &known_self)
        update_own(NULL);
    else if (subject->tid) /* else it looks as it joins */
        update(subject);
}

void threads_policy_changing(const policy_change *change) {
    if (threads_follow_policies() && !this_thread.divert.inside)
        known_threads_run(before_change, (void *)change);
}

void threads_policy_changed(const policy_change *change) {
    if (threads_follow_policies() && !this_thread.divert.inside)
        known_threads_run(after_change, (void *)change);
}

static bool is_explicit(const pthread_attr_t *attributes) {
    int inherits = PTHREAD_INHERIT_SCHED;
    return attributes && pthread_attr_getinheritsched(attributes, &inherits) == 0 &&
           inherits == PTHREAD_EXPLICIT_SCHED;
}

int threads_refusal_for_new(const pthread_attr_t *attributes, const void *routine) {
    bool is_second_attempt = refused_creation.routine == routine;
    refused_creation.routine = NULL;
    if (is_second_attempt)
        return refused_creation.policy;
    return is_explicit(attributes) || (known_self.refused & SCHED_RESET_ON_FORK)
               ? SCHED_OTHER
               : known_self.refused;
}

void threads_creation_refused(const pthread_attr_t *attributes, const void *routine) {
    if (is_explicit(attributes) &&
        pthread_attr_getschedpolicy(attributes, &refused_creation.policy) == 0 &&
        policy_is_realtime(refused_creation.policy))
        refused_creation.routine = routine;
}

/* Its creator may have asked for it already. */
void threads_inherit_refusal(int policy) {
    int none = SCHED_OTHER;
    if (policy)
        __atomic_compare_exchange_n(&known_self.refused, &none, policy, false, __ATOMIC_RELAXED,
                                    __ATOMIC_RELAXED);
}

/* The start of the kernel's struct sched_attr. */
typedef struct scheduling_attributes {
    uint32_t size, policy;
    uint64_t flags;
} scheduling_attributes;

static int policy_in(const scheduling_attributes *asked) {
    enum { RESET_ON_FORK = 1, KEEP_POLICY = 8 };
    if (!range_is_readable((uintptr_t)asked, sizeof *asked) || asked->flags & KEEP_POLICY)
        return -1;
    return (int)asked->policy | (asked->flags & RESET_ON_FORK ? SCHED_RESET_ON_FORK : 0);
}

static long call_by_number(system_call *call) {
    policy_change change = {.tid = (pid_t)call->arguments[0],
                            .policy = call->number == SYS_sched_setattr
                                          ? policy_in((const void *)call->arguments[1])
                                          : (int)call->arguments[1]};
    threads_policy_changing(&change);
    long result = syscall_pass_on(call);
    change.error = result < 0 ? errno : 0;
    threads_policy_changed(&change);
    return result;
}

static int set_attributes(pid_t tid, const scheduling_attributes *asked, unsigned flags) {
    return (int)call_by_number(
        &(system_call){SYS_sched_setattr, {(uintptr_t)tid, (uintptr_t)asked, flags}, 0});
}

void by_policy_start(void) {
    static const long numbers[] = {SYS_sched_setattr, SYS_sched_setscheduler};
    if (!threads_follow_policies())
        return;
    syscall_watch(numbers, COUNT_OF(numbers), call_by_number);
    bindings_divert(object_of_libc(), &(diversion){"sched_setattr", set_attributes, NULL}, 1);
}
