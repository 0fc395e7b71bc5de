#include "shim/process/fault_log.h"

#include "shim/process/own/work.h"

#include <sys/resource.h>
#include <sys/syscall.h>

const intptr_t counting_link[] = {sizeof(intptr_t), -1};
void (*faults_read)(registers now);

uint64_t faults_position(void) {
    if (this_thread.fault_link != counting_link)
        return fault_link_follow(this_thread.fault_link);
    struct rusage usage;
    return KERNEL_CALL(SYS_getrusage, RUSAGE_THREAD, (uintptr_t)&usage) == 0
               ? (uint64_t)(usage.ru_minflt + usage.ru_majflt)
               : this_thread.faults_seen + 1; /* so that the reader finds the cause */
}

static void nothing(UNUSED void *unused) {}

void faults_catch_up_slowly(void) {
    if (this_thread.divert.inside)
        return;
    uint64_t position = faults_position();
    if (!thread_is_marked())
        this_thread.faults_seen = position;
    else if (position != this_thread.faults_seen)
        own_work(nothing, NULL);
}
