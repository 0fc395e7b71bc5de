#include "shim/lifecycle/fork.h"

#include "common/run/ledger.h"
#include "shim/heap/heap.h"
#include "shim/lifecycle/features.h"
#include "shim/lifecycle/stop.h"
#include "shim/process/identity.h"
#include "shim/process/own/exclusive.h"
#include "shim/process/phase.h"
#include "shim/process/thread_list.h"

#include <gnu/libc-version.h>
#include <string.h>
#include <sys/single_threaded.h>
#include <unistd.h>

/* glibc exports these without a header. */
void lock_streams(void) __asm__("_IO_list_lock");
void unlock_streams(void) __asm__("_IO_list_unlock");
void reset_streams_lock(void) __asm__("_IO_list_resetlock");

/* Handlers run before fork takes the C library's locks, whose holders may be waiting for the heap.
 * So those locks, or one that stands for them, are taken first. Registering a handler is one such
 * holder: from 2.36 on, glibc lets go of that lock around each handler. */
static pthread_mutex_t registering = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
static THREAD_LOCAL unsigned times_locked;

static bool handlers_run_unlocked(void) {
    return strverscmp(gnu_get_libc_version(), "2.36") >= 0;
}

/* With one thread, a signal handler may fork in the middle of a heap call, as glibc allows. There
 * is nobody to keep out then, so no lock is taken, and the bundled jemalloc is not told. */
static fork_handlers of_jemalloc;
static THREAD_LOCAL bool jemalloc_is_locked;

static void lock_jemalloc(void) {
    jemalloc_is_locked = !__libc_single_threaded;
    if (jemalloc_is_locked)
        of_jemalloc.prepare();
}

static void unlock_jemalloc(void) {
    if (jemalloc_is_locked)
        of_jemalloc.parent();
}

static void reset_jemalloc(void) {
    if (jemalloc_is_locked)
        of_jemalloc.child();
}

int fork_register(void (*prepare)(void), void (*parent)(void), void (*child)(void), void *owner) {
    if (owner && address_is_in_shim((uintptr_t)prepare)) {
        of_jemalloc = (fork_handlers){prepare, parent, child};
        prepare = lock_jemalloc;
        parent = unlock_jemalloc;
        child = reset_jemalloc;
    }
    bool guarded = handlers_run_unlocked();
    if (guarded)
        pthread_mutex_lock(&registering);
    int result = NEXT_NAMED(fork_register, "__register_atfork")(prepare, parent, child, owner);
    if (guarded)
        pthread_mutex_unlock(&registering);
    return result;
}

static void tell_before(UNUSED void *unused) {
    FEATURES_CALL(before_fork);
}

static void before_fork(void) {
    features_run(tell_before, NULL);
    if (!__libc_single_threaded) {
        pthread_mutex_lock(&registering);
        lock_streams();
        times_locked++;
    }
    heap_lock_for_fork(times_locked);
}

static void tell_parent(void) {
    FEATURES_CALL(after_fork_in_parent);
}

static void after_fork_in_parent(void) {
    heap_unlock_after_fork(times_locked, false);
    if (times_locked) {
        times_locked--;
        unlock_streams();
        pthread_mutex_unlock(&registering);
    }
    tell_parent();
}

static void tell_child(UNUSED void *unused) {
    pid_t pid = process_is_plain ? 0 : getpid();
    if (pid && ledger_process()->pid == pid) /* the handlers have been registered twice */
        return;
    process_was_forked = true;
    ledger_begin_process(pid, pid ? getppid() : 0, true);
    exclusive_after_fork();
    thread_list_after_fork();
    if (pid)
        identity_note();
    FEATURES_CALL(after_fork_in_child);
    stop_listen();
}

static void after_fork_in_child(void) {
    heap_unlock_after_fork(times_locked, true);
    if (times_locked) {
        times_locked = 0;
        reset_streams_lock();
        registering = (pthread_mutex_t)PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
    }
    features_run(tell_child, NULL);
}

static void before_bare_fork(void) {
    features_run(tell_before, NULL);
}

static void after_bare_fork_in_child(void) {
    heap_may_be_locked = true;
    features_run(tell_child, NULL);
}

const fork_handlers *fork_handlers_for_bare_fork(void) {
    static const fork_handlers whole = {before_fork, after_fork_in_parent, after_fork_in_child};
    static const fork_handlers without_locks = {before_bare_fork, tell_parent,
                                                after_bare_fork_in_child};
    return __libc_single_threaded ? &whole : &without_locks;
}

void fork_register_handlers(void) {
    fork_register(before_fork, after_fork_in_parent, after_fork_in_child, NULL);
}
