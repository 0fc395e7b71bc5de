#include "common/threads/thread_status.h"

#include "common/base/files.h"
#include "support/numbers.h"

#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

static ino_t own_id_space(void) {
    static _Atomic pid_t asked_by;
    static _Atomic ino_t known;
    struct stat space = {0};
    pid_t pid = getpid();
    if (asked_by != pid) {
        stat("/proc/self/ns/pid", &space);
        known = space.st_ino;
        asked_by = pid;
    }
    return known;
}

thread_address thread_address_of(pid_t tid) {
    return (thread_address){getpid(), tid, own_id_space()};
}

static bool is_in_sight(thread_address thread) {
    return thread.tid && thread.id_space == own_id_space();
}

static bool is_in_this_process(thread_address thread) {
    return is_in_sight(thread) && thread.pid == getpid();
}

static bool is_calling_thread(thread_address thread) {
    return is_in_this_process(thread) && thread.tid == gettid();
}

static bool read_file(thread_address thread, const char *name, text *content) {
    char path[64];
    snprintf(path, sizeof path, "/proc/%d/task/%d/%s", thread.pid, thread.tid, name);
    return is_in_sight(thread) && file_read(path, content, 1 << 20) && content->length;
}

static bool read_number(thread_address thread, const char *name, const char *label,
                        uint64_t *number) {
    text content = {0};
    const char *found = read_file(thread, name, &content) ? strstr(content.bytes, label) : NULL;
    if (found)
        *number = strtoull(found + strlen(label), NULL, 10);
    text_free(&content);
    return found != NULL;
}

bool thread_read_name(thread_address thread, char name[THREAD_NAME_BYTES]) {
    if (is_calling_thread(thread))
        return syscall(SYS_prctl, PR_GET_NAME, name) == 0;
    text content = {0};
    bool found = read_file(thread, "comm", &content);
    if (found)
        snprintf(name, THREAD_NAME_BYTES, "%.*s", (int)content.length - 1, content.bytes);
    text_free(&content);
    return found;
}

bool thread_read_policy(thread_address thread, int *policy) {
    int found = is_in_sight(thread) ? sched_getscheduler(thread.tid) : -1;
    if (found >= 0)
        *policy = found & ~SCHED_RESET_ON_FORK;
    return found >= 0;
}

bool thread_read_processor_time(thread_address thread, uint64_t *nanoseconds) {
    if (!is_in_this_process(thread))
        return read_number(thread, "schedstat", "", nanoseconds);
    enum { OF_THREAD_BY_SCHEDULER = 6 }; /* as pthread_getcpuclockid makes a clock of an id */
    struct timespec used;
    if (clock_gettime((clockid_t)(~(unsigned)thread.tid << 3 | OF_THREAD_BY_SCHEDULER), &used) != 0)
        return false;
    *nanoseconds = (uint64_t)used.tv_sec * 1000000000 + (uint64_t)used.tv_nsec;
    return true;
}

bool thread_read_wakeups(thread_address thread, uint64_t *count) {
    struct rusage usage;
    if (!is_calling_thread(thread) || getrusage(RUSAGE_THREAD, &usage) != 0)
        return read_number(thread, "status", "\nvoluntary_ctxt_switches:", count);
    *count = (uint64_t)usage.ru_nvcsw;
    return true;
}

bool thread_read_faults(thread_address thread, uint64_t *count) {
    enum { MINOR = 10, MAJOR = 12 }; /* fields, of which the name is the second */
    text content = {0};
    const char *next = read_file(thread, "stat", &content) ? strrchr(content.bytes, ')') : NULL;
    uint64_t sum = 0;
    for (int field = 3; next && field <= MAJOR && (next = strchr(next + 1, ' ')); field++)
        sum += field == MINOR || field == MAJOR ? strtoull(next, NULL, 10) : 0;
    if (next)
        *count = sum;
    text_free(&content);
    return next != NULL;
}

bool policy_is_realtime(int policy) {
    policy &= ~SCHED_RESET_ON_FORK;
    return policy == SCHED_FIFO || policy == SCHED_RR || policy == SCHED_DEADLINE;
}

const char *policy_name(int policy) {
    static const char *const names[] = {
        [SCHED_OTHER] = "SCHED_OTHER", [SCHED_FIFO] = "SCHED_FIFO",
        [SCHED_RR] = "SCHED_RR",       [SCHED_BATCH] = "SCHED_BATCH",
        [SCHED_IDLE] = "SCHED_IDLE",   [SCHED_DEADLINE] = "SCHED_DEADLINE"};
    return (size_t)policy < COUNT_OF(names) && names[policy] ? names[policy] : "unknown";
}
