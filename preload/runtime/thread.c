#include "runtime/thread.h"

#include "heap/statistics.h"
#include "hot/labels.h"
#include "hot/lanes.h"
#include "hot/scopes.h"
#include "hot/threads.h"

_Thread_local thread_state this_thread;

static pthread_key_t key;
static atomic_bool has_key;

static void pass_on(void *unused) {
    (void)unused;
    this_thread.enrolled = false;
    this_thread.finished = true;
    scopes_pass_on();
    lane_pass_on();
    statistics_pass_on();
}

/* Early, because the C library allocates for all but the first 32 keys. */
__attribute__((constructor(101))) static void create_key(void) {
    has_key = pthread_key_create(&key, pass_on) == 0;
}

void thread_enrol(void) {
    if (!this_thread.enrolled && has_key)
        this_thread.enrolled = pthread_setspecific(key, &this_thread) == 0;
}

void thread_finish(void) {
    labels_close_all();
    threads_leave();
}
