#include "shim/process/thread_list.h"

#include "common/base/arena.h"
#include "shim/process/mappings.h"
#include "shim/process/own/exclusive.h"

#include <unistd.h>

static listed_thread *all;
static THREAD_LOCAL listed_thread *own;

void thread_list_add(pthread_t handle, pid_t tid) {
    if (*OF_THREAD(own, handle))
        return;
    listed_thread *record = all;
    while (record && record->handle)
        record = record->next;
    if (!record) {
        record = arena_allocate(sizeof *record);
        record->next = all;
        all = record;
    }
    record->handle = handle;
    record->tid = tid;
    *OF_THREAD(own, handle) = record;
}

static void remove_own(UNUSED void *unused) {
    own->handle = 0;
    own = NULL;
}

void thread_list_remove(void) {
    if (own)
        run_exclusively(remove_own, NULL);
}

void thread_list_after_fork(void) {
    for (listed_thread *each = all; each; each = each->next)
        if (each == own)
            each->tid = gettid();
        else
            each->handle = 0;
}

/* A thread that has left by a bare system call is still listed, and its memory may be another's. */
static bool is_alive(const listed_thread *record) {
    listed_thread *const *place = OF_THREAD(own, record->handle);
    return record->handle && address_is_readable((uintptr_t)place) && *place == record;
}

const listed_thread *thread_list_next(const listed_thread *after) {
    const listed_thread *each = after ? after->next : all;
    while (each && !is_alive(each))
        each = each->next;
    return each;
}
