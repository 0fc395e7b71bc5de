#include "shim/blocking/faults.h"

#include "common/base/arena.h"
#include "common/options/options.h"
#include "common/threads/thread_status.h"
#include "shim/blocking/fault_findings.h"
#include "shim/hot/scopes/scopes.h"
#include "shim/process/identity.h"
#include "shim/process/own/exclusive.h"
#include "shim/process/thread_list.h"
#include "shim/report/problem.h"

#include <sys/resource.h>
#include <unistd.h>

/* Where a thread's `fault_link` leads. A forked child gets no ring, and finds this wiped. */
typedef struct ring_link {
    intptr_t distance;
    struct ring_link *next_free;
} ring_link;

static ring_link *spare_links;
static THREAD_LOCAL fault_source source;

static uint64_t count_of(pthread_t thread, pid_t tid) {
    uint64_t count = 0;
    struct rusage usage;
    if (thread != pthread_self())
        thread_read_faults(thread_address_of(tid), &count);
    else if (getrusage(RUSAGE_THREAD, &usage) == 0)
        count = (uint64_t)(usage.ru_minflt + usage.ru_majflt);
    else
        problem_report(
            true,
            "cannot check page faults: the kernel refuses both perf_event_open and getrusage (%s)",
            error_text(errno));
    return count;
}

/* Two threads may read one's faults at once, so each claims what it has read. */
static bool claim(thread_state *state, uint64_t *seen, uint64_t position) {
    return position > *seen &&
           __atomic_compare_exchange_n(&state->faults_seen, seen, position, false, __ATOMIC_RELAXED,
                                       __ATOMIC_RELAXED);
}

/* Checking the samples causes page faults, which would overwrite the rest. So they are first copied
 * to a spare stack, which has had its faults. */
static void read_samples(fault_reading *reading, thread_state *state) {
    const fault_ring *ring = &reading->source->ring;
    own_stack *room = own_stack_take();
    fault_sample *copies = room ? (fault_sample *)own_stack_bottom(room) : NULL;
    uint64_t seen = state->faults_seen;
    uint64_t end = __atomic_load_n(ring->written, __ATOMIC_ACQUIRE) / SAMPLE_BYTES;
    uint64_t first = larger(seen / SAMPLE_BYTES, end - smaller(end, room ? KEPT_SAMPLES : 0));
    for (uint64_t number = first; number < end; number++)
        copies[number - first] = ring->samples[number % RING_SAMPLES];
    /* The kernel may be writing one beyond those that it has counted. */
    uint64_t reach = __atomic_load_n(ring->written, __ATOMIC_ACQUIRE) / SAMPLE_BYTES + 1;
    uint64_t intact = smaller(end, larger(first, reach - smaller(reach, RING_SAMPLES)));
    if (claim(state, &seen, end * SAMPLE_BYTES)) {
        reading->samples = copies + (intact - first);
        reading->sample_count = end - intact;
        reading->others = intact - seen / SAMPLE_BYTES;
        faults_check(reading);
    }
    own_stack_give_back(room);
}

static void read_any(fault_reading *reading, pthread_t thread, pid_t tid) {
    thread_state *state = OF_THREAD(this_thread, thread);
    const intptr_t *link = __atomic_load_n(&state->fault_link, __ATOMIC_ACQUIRE);
    reading->source = OF_THREAD(source, thread);
    if (link && link != counting_link && *link) {
        read_samples(reading, state);
    } else if (link == counting_link) {
        uint64_t seen = state->faults_seen;
        uint64_t count = count_of(thread, tid);
        reading->others = count - seen;
        if (claim(state, &seen, count))
            faults_check(reading);
    }
    if (options.warmup.nanoseconds || options.start)
        reading->source->read_at = monotonic_nanoseconds();
}

/* A child of vfork has faults of its own, and is not its parent's count. */
static void read_own(registers now) {
    if (thread_is_marked() && !hot_thread.allow_depth &&
        !(this_thread.fault_link == counting_link && process_is_borrowed()))
        read_any(&(fault_reading){.now = now}, pthread_self(), 0);
}

/* The innermost of its entries that is open. */
static hot_entry *entry_of(pthread_t thread) {
    hot_state *state = OF_THREAD(hot_thread, thread);
    scope *call = state->scopes;
    unsigned labels = (unsigned)smaller(state->label_depth, FIRST_LABELS);
    if (labels)
        return &state->first_labels[labels - 1].entry;
    if (call && call->entry.path && !call->bare.end && scope_is_intact(call))
        return &call->entry;
    hot_entry *whole = options.cycle.count ? NULL : hot_entries_of(thread);
    return whole && !whole[0].path ? &whole[1] : whole;
}

void faults_read_other(pthread_t thread, pid_t tid) {
    const thread_state *state = OF_THREAD(this_thread, thread);
    const hot_entry *open = state->fault_link ? entry_of(thread) : NULL;
    hot_entry entry = open ? *open : (hot_entry){0};
    if (entry.path && !state->divert.inside && !state->finished &&
        !OF_THREAD(hot_thread, thread)->allow_depth)
        read_any(&(fault_reading){.entry = &entry}, thread, tid);
}

static ring_link *take_link(void) {
    ring_link *link = spare_links;
    spare_links = link ? link->next_free : NULL;
    return link ? link : wiped_allocate(sizeof *link);
}

static void watch(void *argument) {
    const listed_thread *who = argument;
    thread_state *state = OF_THREAD(this_thread, who->handle);
    fault_source *own = OF_THREAD(source, who->handle);
    if (state->fault_link)
        return;
    thread_list_add(who->handle, who->tid);
    own_stacks_reserve(1); /* for read_samples */
    own->read_at = monotonic_nanoseconds();
    own->cause = fault_ring_open(&own->ring, who->tid);
    ring_link *link = own->cause ? NULL : take_link();
    if (link) {
        link->distance = (intptr_t)own->ring.written - (intptr_t)link;
    } else {
        fault_ring_close(&own->ring);
        own->cause = own->cause ? own->cause : ENOMEM;
        shim_make_ready(); /* its code outside own work, such as the trampoline, must not add to a
                              count */
    }
    state->faults_seen = link ? *own->ring.written : count_of(who->handle, who->tid);
    __atomic_store_n(&state->fault_link, link ? &link->distance : counting_link, __ATOMIC_RELEASE);
}

void faults_watch(pthread_t thread, pid_t tid) {
    thread_state *state = OF_THREAD(this_thread, thread);
    if (!state->fault_link)
        run_exclusively(watch, &(listed_thread){.handle = thread, .tid = tid});
    else if (thread != pthread_self() &&
             !state->divert.any) /* its faults so far were off any path */
        state->faults_seen = state->fault_link == counting_link
                                 ? count_of(thread, tid)
                                 : fault_link_follow(state->fault_link);
}

bool faults_are_only_counted(void) {
    return this_thread.fault_link == counting_link;
}

void faults_host_entered(hot_path *path) {
    if (faults_are_only_counted())
        problem_report(
            false,
            "cannot check page faults in the inlined copies of %s: the kernel gives only a "
            "thread's count (perf_event_open: %s); mark the hot path in source",
            plain(path->name), error_text(source.cause));
}

static void stop_watching(UNUSED void *unused) {
    ring_link *link = faults_are_only_counted() ? NULL : (ring_link *)this_thread.fault_link;
    this_thread.fault_link = NULL;
    if (!link || !link->distance)
        return;
    fault_ring_close(&source.ring);
    link->next_free = spare_links;
    spare_links = link;
}

void faults_thread_ends(void) {
    if (this_thread.fault_link)
        run_exclusively(stop_watching, NULL);
}

void faults_after_fork(void) {
    bool was_watched = this_thread.fault_link;
    this_thread.fault_link = NULL;
    source = (fault_source){0};
    if (was_watched && (thread_is_marked() || options.survey))
        faults_watch(pthread_self(), gettid());
}

static void read_others(UNUSED void *unused) {
    EACH_LISTED_THREAD(each) {
        if (each->handle != pthread_self())
            faults_read_other(each->handle, each->tid);
    }
}

void faults_read_all_others(void) {
    run_exclusively(read_others, NULL);
}

void faults_start(void) {
    faults_read = read_own;
    own_stacks_make_ready();
}
