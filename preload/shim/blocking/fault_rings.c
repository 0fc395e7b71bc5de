#include "shim/blocking/fault_rings.h"

#include "common/base/ready.h"
#include "shim/process/own/helper.h"
#include "support/numbers.h"
#include "support/pages.h"

#include <errno.h>
#include <linux/perf_event.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

_Static_assert(sizeof(fault_sample) == SAMPLE_BYTES, "so that no sample wraps round");

enum { ALL, MAJOR, KINDS };

typedef struct major_sample {
    uint64_t header, address;
} major_sample;

typedef struct ring_request {
    fault_ring *ring;
    pid_t tid;
    int error;
} ring_request;

static size_t ring_bytes(size_t kind) {
    return alloc_page_size() +
           (kind == ALL ? (size_t)RING_SAMPLES * SAMPLE_BYTES : alloc_page_size());
}

static int open_event(pid_t tid, size_t kind) {
    struct perf_event_attr wanted = {.type = PERF_TYPE_SOFTWARE,
                                     .size = PERF_ATTR_SIZE_VER3,
                                     .config = PERF_COUNT_SW_PAGE_FAULTS_MAJ,
                                     .sample_period = 1,
                                     .sample_type = PERF_SAMPLE_ADDR,
                                     .exclude_kernel = true,
                                     .exclude_hv = true,
                                     .use_clockid = true,
                                     .clockid = CLOCK_MONOTONIC,
                                     .watermark = true, /* nobody waits, so wake seldom */
                                     .wakeup_watermark = UINT32_MAX};
    if (kind == ALL) {
        wanted.config = PERF_COUNT_SW_PAGE_FAULTS;
        wanted.sample_type |= PERF_SAMPLE_TIME | PERF_SAMPLE_REGS_USER | PERF_SAMPLE_STACK_USER;
        wanted.sample_regs_user = SAMPLED_REGISTERS;
        wanted.sample_stack_user = sizeof(fault_sample){0}.stack;
    }
    return (int)syscall(SYS_perf_event_open, &wanted, tid, -1, -1, 0);
}

/* A mapping keeps its event alive. */
static bool open_events(fault_ring *ring, pid_t tid) {
    for (size_t kind = 0; kind < KINDS; kind++) {
        int event = open_event(tid, kind);
        void *memory =
            event < 0 ? MAP_FAILED : mmap(NULL, ring_bytes(kind), PROT_READ, MAP_SHARED, event, 0);
        if (memory == MAP_FAILED)
            return false;
        ring->mappings[kind] = memory;
    }
    return true;
}

/* The helper has descriptors of its own, so the program's numbers stay as they are. And the events
 * are its, so the program's PR_TASK_PERF_EVENTS_DISABLE does not reach them. */
static int open_in_helper(void *argument) {
    ring_request *request = argument;
    if (syscall(SYS_close_range, 0, ~0U, 0) != 0)
        close(STDIN_FILENO), close(STDOUT_FILENO);
    request->error = open_events(request->ring, request->tid) ? 0 : errno;
    return 0;
}

int fault_ring_open(fault_ring *ring, pid_t tid) {
    /* If the kernel looks at the argument, the call itself is allowed. */
    if (syscall(SYS_perf_event_open, NULL, 0, -1, -1, 0) < 0 && errno != EFAULT)
        return errno;
    ring_request request = {ring, tid, EPERM};
    if (!helper_run_thread(open_in_helper, &request))
        return errno;
    if (request.error) {
        fault_ring_close(ring);
        return request.error;
    }
    const struct perf_event_mmap_page *first = ring->mappings[ALL];
    pages_make_ready(first, ring_bytes(ALL), false);
    ring->written = (const uint64_t *)&first->data_head;
    ring->samples = (const fault_sample *)((const char *)first + alloc_page_size());
    return 0;
}

void fault_ring_close(fault_ring *ring) {
    for (size_t kind = 0; kind < KINDS; kind++)
        alloc_pages_unmap(ring->mappings[kind], ring_bytes(kind));
    *ring = (fault_ring){0};
}

bool fault_ring_saw_major(const fault_ring *ring, uintptr_t address) {
    const struct perf_event_mmap_page *first = ring->mappings[MAJOR];
    const major_sample *samples = (const major_sample *)((const char *)first + alloc_page_size());
    uint64_t end = __atomic_load_n(&first->data_head, __ATOMIC_ACQUIRE) / sizeof *samples;
    for (uint64_t number = end - smaller(end, RING_SAMPLES); number < end; number++)
        if (samples[number % (alloc_page_size() / sizeof *samples)].address == address)
            return true;
    return false;
}
