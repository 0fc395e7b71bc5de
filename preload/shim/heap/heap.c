#include "shim/heap/heap.h"

#include "common/options/options.h"
#include "debug/state.h"
#include "layers/size_keeping.h"
#include "shim/heap/fast_path.h"
#include "shim/heap/injection.h"
#include "shim/heap/operators.h"
#include "shim/heap/plugin.h"
#include "shim/heap/statistics.h"
#include "shim/report/problem.h"

#include <alloc_shim/limit.h>
#include <malloc.h>

chosen_heap heap = {.operators_are_replaced = true};
heap_users heap_hooks;

static malloc_family base_family;
static alloc_allocator keeper;

static void *find_next(const char *name) {
    void *_Atomic found = NULL;
    return next_function(name, &found);
}

static void use_next_malloc(void) {
    heap.next = object_defining(object_of_shim()->l_next, "malloc");
    heap.base = (malloc_functions){find_next("malloc"),         find_next("calloc"),
                                   find_next("realloc"),        find_next("free"),
                                   find_next("posix_memalign"), find_next("malloc_usable_size")};
    heap.next_is_wrapper = object_imports(heap.next, "__libc_malloc");
    heap.native = jemalloc_in(heap.next);
}

static void use_jemalloc(void) {
    heap.native = jemalloc_own();
    heap.base = heap.native->standard;
}

/* The C library's heap stands in, unless jemalloc was asked for by name. */
static void do_without_jemalloc(void) {
    use_next_malloc();
    if (options.allocator == USE_JEMALLOC && options.given[OPTION_ALLOCATOR])
        problem_report(true, "this jemalloc was built for smaller pages than the kernel's; use "
                             "ALLOCATOR=default, or a jemalloc configured --with-lg-page=16");
    if (options.allocator == USE_JEMALLOC)
        options.allocator = USE_DEFAULT;
}

static alloc_allocator required(alloc_allocator layer) {
    if (!layer.impl)
        problem_report(true, "out of memory while setting up the allocator");
    return layer;
}

static void stack_layers(alloc_allocator innermost) {
    heap.outermost = injection_is_wanted() ? required(injection_create(innermost)) : innermost;
    if (options.given[OPTION_LIMIT] ||
        options.allocator == USE_PLUGIN) { /* which mallinfo2 asks for the live bytes */
        heap.limited = required(alloc_limit_create(
            heap.outermost, options.given[OPTION_LIMIT] ? options.limit : SIZE_MAX));
        heap.outermost = keeper =
            required(alloc_size_keeping_create(heap.limited, heap.for_inner_calls));
    }
}

static void find_replacements(void) {
    heap.malloc_is_replaced = object_defining(object_first(), "malloc") != object_of_shim() ||
                              object_defining(object_first(), "free") != object_of_shim();
    heap.operators_are_replaced = operators_find_replacements() || heap.malloc_is_replaced;
}

void heap_pass_through(fast_path *fast) {
    fast_path_close(fast);
    use_next_malloc();
    heap.outermost = heap.for_inner_calls = alloc_malloc_family_init(&base_family, &heap.base);
    fast_path_pass_through(fast);
    find_replacements();
}

void heap_build(fast_path *fast) {
    if (heap.next)
        return;
    fast_path_close(fast);
    if (options.allocator == USE_DEFAULT)
        use_next_malloc();
    else if (jemalloc_fits_pages())
        use_jemalloc();
    else
        do_without_jemalloc();
    alloc_allocator base = heap.outermost = heap.for_inner_calls =
        alloc_malloc_family_init(&base_family, &heap.base);
    if (options.allocator == USE_DEBUG)
        heap.debug = heap.for_inner_calls = required(heap_hooks.create_debug(base));
    if (options.allocator != USE_PLUGIN)
        stack_layers(heap.for_inner_calls);
    find_replacements();
    heap.counts = statistics_are_kept();
    /* jemalloc must register its fork handlers before ours. As it starts, it may call the shim. */
    if (!heap.next)
        heap.base.free(heap.base.malloc(1));

    if (heap.outermost.impl != base.impl || options.allocator == USE_PLUGIN) {
        heap.native = NULL;
        return;
    }
    fast_path_open(fast);
}

void heap_complete(void) {
    if (options.allocator == USE_PLUGIN)
        stack_layers(plugin_load(options.given[OPTION_ALLOCATOR]));
    /* glibc's heap sets itself up on first use, and not safely if two threads call malloc_trim. */
    if (heap.next && heap.next != object_of_libc())
        ((__typeof__(mallinfo2) *)object_function(object_of_libc(), "mallinfo2"))();
}

void heap_lock_for_fork(bool has_threads) {
    if (keeper.impl)
        alloc_size_keeping_lock(keeper);
    if (heap.debug.impl && has_threads)
        alloc_debug_lock(heap.debug);
}

void heap_unlock_after_fork(bool has_threads, bool child) {
    if (heap.debug.impl && has_threads)
        alloc_debug_unlock(heap.debug);
    if (keeper.impl)
        alloc_size_keeping_unlock(keeper, child);
}
