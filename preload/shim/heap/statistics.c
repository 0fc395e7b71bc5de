#include "shim/heap/statistics.h"

#include "common/base/arena.h"
#include "common/base/free_list.h"
#include "common/options/options.h"
#include "common/run/ledger.h"
#include "common/run/window.h"
#include "shim/heap/dispatch.h"
#include "shim/heap/heap.h"

#include <string.h>

/* A thread keeps this much change in live bytes to itself, which is how far off the peak can be. */
enum { PRIVATE_BYTES = 64 << 10, SMALLEST_CLASS = 16 };

typedef struct thread_counters {
    int64_t growth, most_growth;          /* since they were last shared */
    const uint64_t *allocated, *released; /* jemalloc's own counts of this thread's bytes */
    heap_statistics totals;
    struct thread_counters *next;
    atomic_bool taken;
    char apart[128];
} thread_counters;

static thread_counters *_Atomic all_counters;
static THREAD_LOCAL thread_counters *own_counters;
static _Atomic int64_t live_bytes;

bool statistics_are_kept(void) {
    return options.stats || options.given[OPTION_JSON];
}

static uint64_t peak_of(const thread_counters *counters, int64_t shared) {
    int64_t peak = shared + counters->most_growth;
    return larger(counters->totals.peak, peak > 0 ? (uint64_t)peak : 0);
}

static __attribute__((noinline)) void share(thread_counters *counters) {
    counters->totals.peak = peak_of(counters, atomic_fetch_add(&live_bytes, counters->growth));
    counters->growth = counters->most_growth = 0;
}

static thread_counters *take_counters(void) {
    for (thread_counters *each = all_counters; each; each = each->next)
        if (!each->taken && !atomic_exchange(&each->taken, true))
            return each;
    thread_counters *fresh = arena_allocate(sizeof *fresh);
    fresh->taken = true;
    LIST_PUSH(all_counters, fresh);
    return fresh;
}

static const uint64_t *jemalloc_counter(const char *name) {
    const uint64_t *counter = NULL;
    size_t length = sizeof counter;
    if (heap.native && !this_thread.finished)
        heap.native->mallctl(name, &counter, &length, NULL, 0);
    return counter;
}

void statistics_pass_on(void) {
    thread_counters *counters = own_counters;
    own_counters = NULL;
    if (counters) {
        share(counters);
        counters->taken = false;
    }
}

static inline void count_request(thread_counters *counters, size_t requested) {
    counters->totals.bytes += requested;
    counters->totals.sizes[floor_log2((requested - (requested != 0)) | (SMALLEST_CLASS - 1)) + 1]++;
}

static inline void count_growth(thread_counters *counters, int64_t growth) {
    growth = counters->growth += growth;
    if (UNLIKELY(growth > counters->most_growth)) {
        counters->most_growth = growth;
        if (growth > PRIVATE_BYTES)
            share(counters);
    }
}

static inline void count_shrinkage(thread_counters *counters, int64_t bytes) {
    if (UNLIKELY((counters->growth -= bytes) < -PRIVATE_BYTES))
        share(counters);
}

static inline void count_change(thread_counters *counters, int64_t growth) {
    if (growth > 0)
        count_growth(counters, growth);
    else
        count_shrinkage(counters, -growth);
}

void statistics_count(heap_call call, bool wants_memory, size_t requested, int64_t growth) {
    if (!run_has_started())
        return;
    if (!own_counters) {
        own_counters = take_counters();
        own_counters->allocated = jemalloc_counter("thread.allocatedp");
        own_counters->released = jemalloc_counter("thread.deallocatedp");
        if (!this_thread.finished)
            thread_enrol();
    }
    thread_counters *counters = own_counters;
    counters->totals.calls[call]++;
    if (wants_memory)
        count_request(counters, requested);
    count_change(counters, growth);
    if (this_thread.finished && !this_thread.enrolled) /* no destructor is left to do it */
        statistics_pass_on();
}

/* Watching jemalloc's counts change is much quicker than asking it for a block's size. */

static void *allocate_and_count(size_t size, heap_call call) {
    thread_counters *counters = own_counters;
    if (UNLIKELY(!counters))
        return general_allocate(size, call);
    counters->totals.calls[call]++;
    count_request(counters, size);
    const uint64_t *allocated = counters->allocated;
    uint64_t before = LIKELY(allocated) ? *allocated : 0;
    void *block = heap.base.malloc(larger(size, ALLOC_DEFAULT_ALIGNMENT));
    count_growth(counters, (int64_t)(LIKELY(allocated) ? *allocated - before
                                     : block           ? heap.base.malloc_usable_size(block)
                                                       : 0));
    return block;
}

static void release_and_count(void *block, heap_call call, size_t stated_size) {
    thread_counters *counters = own_counters;
    if (UNLIKELY(!counters || !block)) {
        general_release(block, call, stated_size);
        return;
    }
    counters->totals.calls[call]++;
    const uint64_t *released = counters->released;
    uint64_t before = LIKELY(released) ? *released : heap.base.malloc_usable_size(block);
    heap.base.free(block);
    count_shrinkage(counters, (int64_t)(LIKELY(released) ? *released - before : before));
}

static void *resize_and_count(void *block, size_t size, heap_call call) {
    thread_counters *counters = own_counters;
    if (UNLIKELY(!counters || !counters->allocated || !counters->released))
        return general_resize(block, size, call);
    counters->totals.calls[call]++;
    count_request(counters, size);
    uint64_t before = *counters->allocated - *counters->released;
    void *resized = heap.base.realloc(block, larger(size, ALLOC_DEFAULT_ALIGNMENT));
    count_change(counters, (int64_t)(*counters->allocated - *counters->released - before));
    return LIKELY(resized) ? resized : alloc_refuse();
}

void statistics_open_fast_path(fast_path *fast) {
    fast->allocate = allocate_and_count;
    fast->resize = resize_and_count;
    fast->release = release_and_count;
}

void statistics_after_fork(void) {
    for (thread_counters *each = all_counters; each; each = each->next) {
        share(each);
        each->totals = (heap_statistics){0};
        each->taken = each == own_counters;
    }
}

void statistics_publish(void) {
    if (!statistics_are_kept())
        return;
    statistics_record *entry = ledger_new(sizeof *entry + strlen(allocator_name()) + 1);
    memcpy(entry->allocator, allocator_name(), strlen(allocator_name()));
    for (const thread_counters *each = all_counters; each; each = each->next) {
        statistics_add(&entry->statistics, &each->totals);
        entry->statistics.peak = larger(entry->statistics.peak, peak_of(each, live_bytes));
    }
    ledger_publish(RECORD_STATISTICS, entry);
}
