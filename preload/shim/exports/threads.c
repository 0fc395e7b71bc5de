/* Where threads begin and end, and get their names and scheduling policies. */
#include "shim/threads/threads.h"
#include "common/base/arena.h"
#include "common/base/free_list.h"
#include "shim/hot/state.h"
#include "shim/lifecycle/startup.h"
#include "shim/lifecycle/threads.h"
#include "shim/process/symbols/objects.h"
#include "shim/signals/libc_calls.h"
#include "shim/signals/traps.h"
#include "support/numbers.h"

#include <errno.h>
#include <sched.h>
#include <stdarg.h>
#include <sys/prctl.h>
#include <threads.h>
#include <unistd.h>

/* Carries a start routine to its thread. Not from the heap, which the thread may never touch. */
typedef struct parcel {
    struct parcel *next;

    void *(*routine)(void *argument);
    void *argument;
    int refused_policy;
} parcel;

static free_list spare_parcels;

static parcel *pack(const pthread_attr_t *attributes, void *(*routine)(void *), void *argument) {

    /* A library's constructor may start threads before the shim's has run. */
    if (!this_thread.divert.inside)
        startup_complete();
    parcel *packed = FREE_LIST_TAKE(&spare_parcels, parcel, next);
    packed = packed ? packed : arena_allocate(sizeof *packed);
    packed->routine = routine;
    packed->argument = argument;
    packed->refused_policy = threads_refusal_for_new(attributes, routine);
    return packed;
}

static void give_back(parcel *packed) {
    packed->argument = NULL;
    FREE_LIST_GIVE(&spare_parcels, packed, next);
}

static void *run_thread(void *packed) {
    void *(*routine)(void *) = ((parcel *)packed)->routine;
    void *argument = ((parcel *)packed)->argument;
    threads_inherit_refusal(((parcel *)packed)->refused_policy);
    give_back(packed);
    return thread_run(routine, argument);
}

static int run_c11_thread(void *packed) {
    return (int)(intptr_t)run_thread(packed);
}

/* The C library takes thread-local storage out of each stack, and the shim's calls go deeper than
 * its own. A small stack gets that room back. `copy` borrows from `given`, and is not to be
 * destroyed. */
static const pthread_attr_t *with_room(const pthread_attr_t *given, pthread_attr_t *copy) {
    enum { ROOM = 8 << 10, SMALL = 256 << 10 }; /* on some processors the least is 128 KiB */
    void *lowest = NULL;
    size_t size = 0;
    if (!given || pthread_attr_getstack(given, &lowest, &size) != 0)
        return given;
    bool has_place = (uintptr_t)lowest + size != 0;
    if (has_place || !size || size >= SMALL)
        return given;
    *copy = *given;
    return pthread_attr_setstacksize(
               copy, size + larger(ROOM, (size_t)sysconf(_SC_THREAD_STACK_MIN) / 4)) == 0
               ? copy
               : given;
}

EXPORT int pthread_create(pthread_t *thread, const pthread_attr_t *attributes,
                          void *(*routine)(void *), void *argument) {
    parcel *packed = pack(attributes, routine, argument);
    pthread_attr_t copy;
    forced_call forced = forced_call_begin();
    int result = NEXT(pthread_create)(thread, with_room(attributes, &copy), run_thread, packed);
    forced_call_end(forced);
    if (result != 0) {
        give_back(packed);
        threads_creation_refused(attributes, routine);
    }
    return result;
}

EXPORT int thrd_create(thrd_t *thread, thrd_start_t routine, void *argument) {
    parcel *packed = pack(NULL, (void *(*)(void *))(void (*)(void))routine, argument);
    forced_call forced = forced_call_begin();
    int result = NEXT(thrd_create)(thread, run_c11_thread, packed);
    forced_call_end(forced);
    if (result != thrd_success)
        give_back(packed);
    return result;
}

/* The C library allocates to load its unwinder here, but the thread has left its hot paths. */
static void begin_exit(void) {
    thread_return(NULL);
    hot_thread.allow_depth++;
}

EXPORT void pthread_exit(void *result) {
    begin_exit();
    NEXT(pthread_exit)(result);
    __builtin_unreachable();
}

EXPORT void thrd_exit(int result) {
    begin_exit();
    NEXT(thrd_exit)(result);
    __builtin_unreachable();
}

EXPORT int pthread_setname_np(pthread_t thread, const char *name) {
    startup_ensure();
    threads_renaming(thread, name);
    int result = NEXT(pthread_setname_np)(thread, name);
    threads_renamed(thread, result == 0 ? name : NULL);
    return result;
}

EXPORT int prctl(int option, ...) {
    unsigned long words[4];
    va_list arguments;
    va_start(arguments, option);
    for (size_t index = 0; index < COUNT_OF(words); index++)
        words[index] = va_arg(arguments, unsigned long);
    va_end(arguments);
    traps_note_prctl(option, words[0]);
    if (option != PR_SET_NAME)
        return NEXT(prctl)(option, words[0], words[1], words[2], words[3]);
    startup_ensure();
    threads_renaming(pthread_self(), (const char *)words[0]);
    int result = NEXT(prctl)(option, words[0], words[1], words[2], words[3]);
    threads_renamed(pthread_self(), result == 0 ? (const char *)words[0] : NULL);
    return result;
}

EXPORT int sched_setscheduler(pid_t thread, int policy, const struct sched_param *parameters) {
    policy_change change = {.tid = thread, .policy = policy};
    threads_policy_changing(&change);
    int result = NEXT(sched_setscheduler)(thread, policy, parameters);
    change.error = result < 0 ? errno : 0;
    threads_policy_changed(&change);
    return result;
}

EXPORT int pthread_setschedparam(pthread_t thread, int policy,
                                 const struct sched_param *parameters) {
    policy_change change = {.handle = &thread, .policy = policy};
    threads_policy_changing(&change);
    change.error = NEXT(pthread_setschedparam)(thread, policy, parameters);
    threads_policy_changed(&change);
    return change.error;
}
