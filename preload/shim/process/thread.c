#include "shim/process/thread.h"

THREAD_LOCAL thread_state this_thread;

static pthread_key_t key;
static atomic_bool has_key;

void thread_keep_roll(void (*at_end)(void *unused)) {
    has_key = pthread_key_create(&key, at_end) == 0;
}

void thread_enrol(void) {
    if (!this_thread.enrolled && has_key)
        this_thread.enrolled = pthread_setspecific(key, &this_thread) == 0;
}
