#include "shim/heap/fast_path.h"

#include "common/options/options.h"
#include "machine/machine.h"
#include "shim/heap/dispatch.h"
#include "shim/heap/heap.h"
#include "shim/heap/statistics.h"
#include "shim/heap/ticking_path.h"
#include "shim/process/own/exclusive.h"
#include "shim/report/problem.h"

extern char entries_start[] __asm__("__start_fast_entries") __attribute__((visibility("hidden")));
extern char entries_end[] __asm__("__stop_fast_entries") __attribute__((visibility("hidden")));

static uint64_t *free_entry, checking_word;

/* jemalloc's realloc leaves errno unset when it fails. */
static void *resize_directly(void *block, size_t size, UNUSED heap_call call) {
    void *resized = heap.base.realloc(block, size);
    return LIKELY(resized) ? resized : alloc_refuse();
}

static void point_at_base(fast_path *fast) {
    typedef void any_function(void);
    fast->allocate = (__typeof__(fast->allocate))(any_function *)heap.base.malloc;
    fast->release = (__typeof__(fast->release))(any_function *)heap.base.free;
    fast->allocate_aligned = heap.base.posix_memalign;
    fast->allocate_zeroed = heap.base.calloc;
    fast->resize = heap.next == object_of_libc()
                       ? (__typeof__(fast->resize))(any_function *)heap.base.realloc
                       : resize_directly;
    fast->smallest = ALLOC_DEFAULT_ALIGNMENT;
}

void fast_path_close(fast_path *fast) {
    *fast = (fast_path){.allocate = general_allocate,
                        .allocate_zeroed = general_allocate_zeroed,
                        .resize = general_resize,
                        .release = general_release,
                        .measure = general_measure};
}

void fast_path_pass_through(fast_path *fast) {
    point_at_base(fast);
    fast->smallest = 0;
}

/* While no thread can be on a hot path, free has nothing to test, and is only a jump. */
static void skip_test_in_free(void) {
    uint64_t *entry = object_function(object_of_shim(), "free");
    checking_word = *entry;
    if (machine_store_code(entry, machine_word_jumping_to(entry, heap.base.free)))
        free_entry = entry;
}

static void restore_test_in_free(UNUSED void *unused) {
    if (free_entry && !machine_store_code(free_entry, checking_word))
        problem_report(
            false,
            "cannot check calls of free: the system no longer lets this process change its code");
    free_entry = NULL;
}

void fast_path_expect_labels(void) {
    if (free_entry)
        run_exclusively(restore_test_in_free, NULL);
}

void fast_path_open(fast_path *fast) {
    fast->measure = heap.base.malloc_usable_size;
    if (heap_hooks.checks_every_call && !heap_hooks.admits_by_tick)
        return;
    fast_path opened = *fast;
    if (heap.counts)
        statistics_open_fast_path(&opened);
    else
        point_at_base(&opened);
    if (heap_hooks.checks_every_call && !ticking_path_wrap(&opened))
        return;
    *fast = opened;
    machine_make_direct(entries_start, entries_end, fast, sizeof *fast);
    if (!heap.counts && !check_count() && !heap.malloc_is_replaced)
        skip_test_in_free();
}
