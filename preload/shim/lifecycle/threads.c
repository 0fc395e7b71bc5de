#include "shim/lifecycle/threads.h"

#include "shim/lifecycle/features.h"
#include "shim/process/thread_list.h"
#include "shim/stack/unwind.h"

static void begin(void *argument) {
    FEATURES_CALL(thread_begins, argument);
}

static void finish(UNUSED void *unused) {
    FEATURES_CALL(thread_returns);
    this_thread.finished = true;
}

void thread_return(void *unused) {
    features_run(finish, unused);
}

STACK_ROOT void *thread_run(void *(*routine)(void *argument), void *argument) {
    void *result = NULL;
    pthread_cleanup_push(thread_return, NULL);
    features_run(begin, argument);
    result = routine(argument);
    pthread_cleanup_pop(true);
    return result;
}

static void end(UNUSED void *unused) {
    this_thread.enrolled = false;
    this_thread.finished = true;
    FEATURES_CALL(thread_ends);
    thread_list_remove();
}

static void on_end(void *unused) {
    features_run(end, unused);
    own_work_thread_ends();
}

void threads_start(void) {
    thread_keep_roll(on_end);
}
