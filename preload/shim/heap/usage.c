#include "shim/heap/usage.h"

#include "shim/heap/heap.h"
#include "shim/process/own/work.h"
#include "support/numbers.h"

#include <alloc_shim/debug.h>
#include <alloc_shim/limit.h>
#include <malloc.h>

#define QUOTED(number) #number
#define PURGE(arena) "arena." QUOTED(arena) ".purge"

static size_t read_statistic(const char *name) {
    uint64_t epoch = 1;
    size_t value = 0;
    size_t length = sizeof value;
    heap_jemalloc()->mallctl("epoch", NULL, NULL, &epoch, sizeof epoch);
    heap_jemalloc()->mallctl(name, &value, &length, NULL, 0);
    return value;
}

static void add_size(void *total, UNUSED void *block, size_t size, UNUSED uint32_t stack) {
    *(size_t *)total += size;
}

static heap_usage measure_next(void) {
    struct mallinfo2 (*wide)(void) = object_function(heap.next, "mallinfo2");
    struct mallinfo (*narrow)(void) = object_function(heap.next, "mallinfo");
    if (wide) {
        struct mallinfo2 info = wide();
        return (heap_usage){info.uordblks + info.hblkhd, info.arena + info.hblkhd};
    }
    struct mallinfo info = narrow ? narrow() : (struct mallinfo){0};
    return (heap_usage){(unsigned)info.uordblks, (unsigned)info.arena};
}

heap_usage usage_measure(void) {
    INSIDE_SHIM();
    heap_usage usage = heap.next && !heap.native ? measure_next()
                                                 : (heap_usage){read_statistic("stats.allocated"),
                                                                read_statistic("stats.mapped")};
    if (heap.limited.impl) {
        usage.live = alloc_limit_live_bytes(heap.limited);
    } else if (heap.debug.impl) {
        usage.live = 0;
        alloc_debug_each_block(heap.debug, add_size, &usage.live);
    }
    usage.held = larger(usage.held, usage.live);
    return usage;
}

bool usage_trim(void) {
    INSIDE_SHIM();
    size_t before = read_statistic("stats.resident");
    heap_jemalloc()->mallctl("thread.tcache.flush", NULL, NULL, NULL, 0);
    heap_jemalloc()->mallctl(PURGE(MALLCTL_ARENAS_ALL), NULL, NULL, NULL, 0);
    return read_statistic("stats.resident") < before;
}
