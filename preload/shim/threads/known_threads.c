#include "shim/threads/known_threads.h"

#include "common/options/options.h"
#include "shim/hot/cycles/cycles.h"
#include "shim/hot/notes.h"
#include "shim/process/identity.h"

#include <unistd.h>

THREAD_LOCAL known_thread known_self;

/* It lends its priority, because real-time threads wait for it. */
static pthread_mutex_t lock;
static known_thread *running;
static ARRAY(meter_record *) spare_meters;
static bool diverts_all;

static void create_lock(void) {
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_setprotocol(&attributes, PTHREAD_PRIO_INHERIT);
    if (pthread_mutex_init(&lock, &attributes) != 0)
        pthread_mutex_init(&lock, NULL);
}

typedef struct request {
    work_function *work;
    void *argument;
} request;

static void run_locked(void *argument) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    const request *what = argument;
    if (process_is_borrowed())
        return;
    pthread_once(&once, create_lock);
    pthread_mutex_lock(&lock);
    what->work(what->argument);
    pthread_mutex_unlock(&lock);
}

void known_threads_run(work_function *work, void *argument) {
    own_work(run_locked, &(request){work, argument});
}

known_thread *known_threads(void) {
    return running;
}

pthread_t known_thread_handle(const known_thread *thread) {
    return (pthread_t)((uintptr_t)thread - distance_from_handle(&known_self));
}

static thread_state *state_of(const known_thread *thread) {
    return OF_THREAD(this_thread, known_thread_handle(thread));
}

void known_threads_divert_all(void) {
    diverts_all = true;
}

static void update_diversion(known_thread *thread) {
    thread_state *state = state_of(thread);
    bool diverted = thread->entries[BY_NAME].path || thread->entries[BY_POLICY].path ||
                    (diverts_all && !state->finished);
    thread_set_mark(state, MARK_WHOLE, diverted);
}

static pid_t tid_of(const known_thread *thread) {
    return thread->tid ? thread->tid : thread == &known_self ? gettid() : 0;
}

static void tell_watcher(const known_thread *thread, bool will_be_hot) {
    if (entries_watcher)
        entries_watcher->thread_changes(known_thread_handle(thread), tid_of(thread), will_be_hot);
}

/* A thread that is marked before it has joined gets its meter then. */
static void start_meter(known_thread *thread, hot_reason reason) {
    hot_path *path = thread->entries[reason].path;
    pid_t tid = tid_of(thread);
    if (!path || !tid || thread->meters[reason])
        return;
    meter_record *meter = spare_meters.count ? spare_meters.items[--spare_meters.count] : NULL;
    thread->meters[reason] = meter_start(meter, path_tally(path), tid);
}

static void stop_meter(known_thread *thread, hot_reason reason) {
    if (!thread->meters[reason])
        return;
    meter_stop(thread->meters[reason]);
    ARRAY_ADD(spare_meters, thread->meters[reason]);
    thread->meters[reason] = NULL;
}

path_kind known_threads_kind(path_kind whole) {
    return options.cycle.count ? PATH_DIVIDED : whole;
}

/* Under CYCLE a mark only says whose cycles count. Its entry gets a number once one has. A name
 * that a thread has only inherited is no reason for a warning. */
static void mark_for_cycles(known_thread *thread, hot_reason reason, hot_path *path) {
    hot_entry *entry = &thread->entries[reason];
    if (entry->path && !entry->number && reason == BY_NAME && !state_of(thread)->finished)
        path_tally(entry->path)->divided_entries++;
    if (path)
        path_tally(path)->entries++;
    stop_meter(thread, reason);
    entry->number = 0;
    __atomic_store_n(&entry->path, path, __ATOMIC_RELEASE);
    start_meter(thread, reason);
    cycles_reconsider(known_thread_handle(thread));
}

void known_thread_mark(known_thread *thread, hot_reason reason, hot_path *path) {
    hot_entry *entry = &thread->entries[reason];
    path = state_of(thread)->finished ? NULL : path;
    if (entry->path == path)
        return;
    if (options.cycle.count) {
        mark_for_cycles(thread, reason, path);
        return;
    }
    tell_watcher(thread, path != NULL);
    stop_meter(thread, reason);
    if (entry->path)
        entry_close(entry);
    hot_entry opened = {0};
    if (path)
        entry_open(&opened, path, NULL);
    opened.notes = entry->notes; /* which that thread may be using too */
    opened.path = NULL; /* the entry's own thread may be reading it, and looks at this first */
    *entry = opened;
    __atomic_store_n(&entry->path, path, __ATOMIC_RELEASE);
    update_diversion(thread);
    start_meter(thread, reason);
}

void known_thread_join(void) {
    known_self.tid = gettid();
    known_self.next = running;
    running = &known_self;
    thread_enrol();
    if (options.cycle.count && !options.survey)
        return;
    if (known_self.entries[BY_NAME].path || known_self.entries[BY_POLICY].path)
        tell_watcher(&known_self, true);
    update_diversion(&known_self);
    start_meter(&known_self, BY_NAME);
    start_meter(&known_self, BY_POLICY);
}

void known_thread_leave(void) {
    this_thread.finished = true;
    known_thread_mark(&known_self, BY_NAME, NULL);
    known_thread_mark(&known_self, BY_POLICY, NULL);
    update_diversion(&known_self);
    notes_close(&known_self.entries[BY_NAME]);
    notes_close(&known_self.entries[BY_POLICY]);
    for (known_thread **link = &running; *link; link = &(*link)->next)
        if (*link == &known_self) {
            *link = known_self.next;
            break;
        }
}

void known_threads_read_meters(void) {
    LEDGER_EACH (meter_record, meter, RECORD_THREAD) {
        if (ledger_at(meter->header.process) == ledger_process())
            meter_read(meter);
    }
}

void known_threads_after_fork(void) {
    create_lock();
    spare_meters.any = (any_array){0}; /* another thread may have been changing it */
    running = known_self.tid && !this_thread.finished ? &known_self : NULL;
    known_self.tid = running ? gettid() : 0;
    known_self.next = NULL;
    known_self.meters[BY_NAME] = known_self.meters[BY_POLICY] = NULL;
    start_meter(&known_self, BY_NAME);
    start_meter(&known_self, BY_POLICY);
}
