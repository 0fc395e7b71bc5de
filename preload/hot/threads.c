#include "hot/threads.h"

#include "common/arena.h"
#include "common/match.h"
#include "common/options.h"

#include <errno.h>
#include <sched.h>
#include <string.h>
#include <sys/prctl.h>
#include <unistd.h>

enum { NAME_BYTES = 16, MOST_NAMES_NOTED = 64 };

typedef struct named_path {
    struct named_path *next;
    hot_path *path;
} named_path;

/* Guards the lists below, and the opening and closing of any thread's `by_name` and `by_policy`.
 * It lends its priority, because real-time threads wait for it. */
static pthread_mutex_t lock;
static thread_state *running;
static named_path *named_paths;
static hot_path *realtime_path;

typedef struct interruption {
    bool was_inside;
    int error;
} interruption;

static void create_lock(void) {
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_setprotocol(&attributes, PTHREAD_PRIO_INHERIT);
    if (pthread_mutex_init(&lock, &attributes) != 0)
        pthread_mutex_init(&lock, NULL);
}

static interruption take_lock(void) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    interruption state = {shim_enter(), errno};
    pthread_once(&once, create_lock);
    pthread_mutex_lock(&lock);
    return state;
}

static void drop_lock(interruption state) {
    pthread_mutex_unlock(&lock);
    errno = state.error;
    shim_leave(state.was_inside);
}

static bool in_use(void) {
    return options.hot_threads.count || options.hot_realtime;
}

/* The kernel keeps 15 bytes of a name, so a longer pattern is cut in the same way. */
static bool name_matches(const char *pattern, const char *name) {
    return glob_matches(pattern, name) ||
           (strlen(name) == NAME_BYTES - 1 && strncmp(pattern, name, NAME_BYTES - 1) == 0);
}

static hot_path *path_for_name(const char *name) {
    for (const named_path *known = named_paths; known; known = known->next)
        if (strcmp(known->path->name, name) == 0)
            return known->path;
    text checks = {0};
    for (size_t pattern = 0; pattern < options.hot_threads.count; pattern++)
        if (name_matches(options.hot_threads.items[pattern], name))
            text_append(&checks, &(uint32_t){(uint32_t)thread_check(pattern)}, sizeof(uint32_t));
    static size_t noted;
    if (!checks.length) {
        if (noted < MOST_NAMES_NOTED)
            noted += ledger_note(RECORD_THREAD_NAME, name, true);
        return NULL;
    }
    named_path *known = arena_allocate(sizeof *known);
    *known =
        (named_path){named_paths, path_create(PATH_THREAD, name, (const uint32_t *)checks.bytes,
                                              ITEM_COUNT(uint32_t, checks))};
    named_paths = known;
    text_free(&checks);
    return known->path;
}

static void switch_entry(hot_entry *entry, hot_path *path) {
    if (entry->path == path)
        return;
    if (entry->path)
        entry_close(entry);
    hot_entry opened = {0};
    if (path)
        entry_open(&opened, path, NULL);
    opened.path = NULL; /* the entry's own thread may be reading it, and looks at this first */
    *entry = opened;
    __atomic_store_n(&entry->path, path, __ATOMIC_RELEASE);
}

static void set_name(thread_state *thread, const char *name) {
    switch_entry(&thread->by_name, name && !thread->finished ? path_for_name(name) : NULL);
    __atomic_store_n(&thread->divert.named, thread->by_name.path != NULL, __ATOMIC_RELEASE);
}

static bool is_realtime(pid_t thread) {
    int policy = sched_getscheduler(thread) & ~SCHED_RESET_ON_FORK;
    return policy == SCHED_FIFO || policy == SCHED_RR || policy == SCHED_DEADLINE;
}

static void set_policy(thread_state *thread, bool realtime) {
    if (realtime && !realtime_path)
        realtime_path = path_create(PATH_REALTIME, "real-time threads",
                                    &(uint32_t){(uint32_t)realtime_check()}, 1);
    switch_entry(&thread->by_policy, realtime && !thread->finished ? realtime_path : NULL);
}

void threads_join(void) {
    if (!in_use())
        return;
    interruption state = take_lock();
    this_thread.tid = gettid();
    this_thread.next = running;
    running = &this_thread;
    char name[NAME_BYTES] = "";
    if (options.hot_threads.count && prctl(PR_GET_NAME, name) == 0)
        set_name(&this_thread, name);
    set_policy(&this_thread, options.hot_realtime && is_realtime(0));
    drop_lock(state);
}

void threads_leave(void) {
    if (!in_use()) {
        this_thread.finished = true;
        return;
    }
    threads_poll_own_policy();
    interruption state = take_lock();
    this_thread.finished = true;
    set_name(&this_thread, NULL);
    set_policy(&this_thread, false);
    for (thread_state **link = &running; *link; link = &(*link)->next)
        if (*link == &this_thread) {
            *link = this_thread.next;
            break;
        }
    drop_lock(state);
}

void threads_after_fork(void) {
    if (!in_use())
        return;
    create_lock();
    running = this_thread.tid && !this_thread.finished ? &this_thread : NULL;
    this_thread.tid = gettid();
    this_thread.next = NULL;
}

void threads_renamed(thread_state *thread, const char *name) {
    if (!options.hot_threads.count || this_thread.divert.inside)
        return;
    char kept[NAME_BYTES] = "";
    interruption state = take_lock();
    memcpy(kept, name, strnlen(name, NAME_BYTES - 1));
    set_name(thread, kept);
    drop_lock(state);
}

void threads_poll_own_policy(void) {
    if (!options.hot_realtime || this_thread.finished ||
        is_realtime(0) == (this_thread.by_policy.path != NULL))
        return;
    interruption state = take_lock();
    set_policy(&this_thread, is_realtime(0));
    drop_lock(state);
}

void threads_poll_policies(void) {
    if (!options.hot_realtime)
        return;
    interruption state = take_lock();
    for (thread_state *thread = running; thread; thread = thread->next)
        set_policy(thread, is_realtime(thread->tid));
    drop_lock(state);
}
