#include "shim/process/own/exclusive.h"

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static thread_state *_Atomic holder;

typedef struct request {
    work_function *work;
    void *argument;
} request;

bool is_running_exclusively(void) {
    return holder == &this_thread;
}

static void unlock(void) {
    holder = NULL;
    pthread_mutex_unlock(&lock);
}

static void run_locked(void *argument) {
    const request *what = argument;
    pthread_mutex_lock(&lock);
    holder = &this_thread;
    what->work(what->argument);
    unlock();
}

void run_exclusively(work_function *work, void *argument) {
    if (is_running_exclusively())
        work(argument);
    else
        own_work(run_locked, &(request){work, argument});
}

void exclusive_after_fork(void) {
    holder = NULL;
    pthread_mutex_init(&lock, NULL);
}

void exclusive_after_vfork(void) {
    if (is_running_exclusively())
        unlock();
}
