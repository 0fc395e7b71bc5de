#include "shim/process/thread.h"

THREAD_LOCAL thread_state this_thread;

static pthread_key_t key;
static atomic_bool has_key;

bool thread_set_mark(thread_state *thread, thread_mark mark, bool is_set) {
    uint8_t *marks = &thread->divert.marks;
    uint8_t before = is_set ? __atomic_fetch_or(marks, (uint8_t)mark, __ATOMIC_SEQ_CST)
                            : __atomic_fetch_and(marks, (uint8_t)~mark, __ATOMIC_SEQ_CST);
    if (is_set)
        __atomic_store_n(&thread->may_be_hot, true, __ATOMIC_RELEASE);
    else if (thread == &this_thread)
        thread_marks_settle();
    return before & mark;
}

void thread_keep_roll(void (*at_end)(void *unused)) {
    has_key = pthread_key_create(&key, at_end) == 0;
}

void thread_enrol(void) {
    if (!this_thread.enrolled && has_key)
        this_thread.enrolled = pthread_setspecific(key, &this_thread) == 0;
}
