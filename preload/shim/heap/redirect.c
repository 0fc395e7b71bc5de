#include "shim/heap/redirect.h"

#include "common/options/options.h"
#include "shim/heap/bypass.h"
#include "shim/heap/heap.h"
#include "shim/heap/operators.h"
#include "shim/process/own/work.h"
#include "shim/process/symbols/bindings.h"

enum { MOST_NAMES = 24 };

static void redirect(object library, const char *const *names, size_t count, bool if_next) {
    diversion diversions[MOST_NAMES];
    size_t used = 0;
    /* A wrapper between the two would find the shim again, with RTLD_NEXT. */
    for (size_t index = 0; index < count; index++)
        if (!if_next || object_defining(object_of_shim()->l_next, names[index]) == library)
            diversions[used++] =
                (diversion){names[index], object_function(object_of_shim(), names[index]), NULL};
    bindings_divert_later(library, diversions, used);
}

/* Where the C library's heap is not the program's, it stays in use, and is only checked. */

static malloc_functions of_libc;
static void *(*aligned_of_libc)(size_t alignment, size_t size);

typedef struct passing_call {
    heap_call call;
    void *block;
    size_t size;
} passing_call;

static void show(void *argument) {
    const passing_call *what = argument;
    bool releases = what->block && !what->size;
    heap_hooks.check(what->call, what->block,
                     releases ? of_libc.malloc_usable_size(what->block) : what->size, releases);
}

static __attribute__((noinline)) void check(heap_call call, void *block, size_t size) {
    if (this_thread.divert.inside || !heap_hooks.check ||
        !(is_diverted() || heap_hooks.checks_every_call))
        return;
    INSIDE_SHIM();
    this_thread.origin = THIS_FRAME;
    on_own_stack(show, &(passing_call){call, block, size});
    this_thread.origin = NULL;
}

static void *checked_malloc(size_t size) {
    check(CALL_MALLOC, NULL, size);
    return of_libc.malloc(size);
}

static void *checked_calloc(size_t count, size_t size) {
    check(CALL_CALLOC, NULL, count * size);
    return of_libc.calloc(count, size);
}

static void *checked_realloc(void *block, size_t size) {
    check(CALL_REALLOC, block, size);
    return of_libc.realloc(block, size);
}

static void checked_free(void *block) {
    if (block)
        check(CALL_FREE, block, 0);
    of_libc.free(block);
}

static int checked_posix_memalign(void **block, size_t alignment, size_t size) {
    check(CALL_POSIX_MEMALIGN, NULL, size);
    return of_libc.posix_memalign(block, alignment, size);
}

static void *checked_memalign(size_t alignment, size_t size) {
    check(CALL_MEMALIGN, NULL, size);
    return aligned_of_libc(alignment, size);
}

static void check_in_passing(object libc) {
    static const diversion diversions[] = {
        {"malloc", checked_malloc, (void **)&of_libc.malloc},
        {"calloc", checked_calloc, (void **)&of_libc.calloc},
        {"realloc", checked_realloc, (void **)&of_libc.realloc},
        {"free", checked_free, (void **)&of_libc.free},
        {"posix_memalign", checked_posix_memalign, (void **)&of_libc.posix_memalign},
        {"memalign", checked_memalign, (void **)&aligned_of_libc},
        {"aligned_alloc", checked_memalign, NULL}};
    of_libc.malloc_usable_size = object_function(libc, "malloc_usable_size");
    bindings_divert_later(libc, diversions, COUNT_OF(diversions));
}

void redirect_heap(void) {
    static const char *const names[] = {"malloc",         "calloc",
                                        "realloc",        "free",
                                        "posix_memalign", "aligned_alloc",
                                        "memalign",       "valloc",
                                        "pvalloc",        "malloc_usable_size",
                                        "free_sized",     "free_aligned_sized"};
    object libc = object_of_libc();
    if (heap.malloc_is_replaced || sanitizer_is_present())
        return;
    if (heap.next && heap.next != libc) {
        check_in_passing(libc);
        return;
    }
    redirect(libc, names, COUNT_OF(names), false);
    /* The debug allocator must also see both halves of each new and delete. */
    if (options.allocator == USE_DEBUG && !heap.operators_are_replaced)
        redirect(cxx_runtime(), operator_names, FIRST_NOTHROW_OPERATOR, false);
}

void redirect_the_rest(void) {
    static const char *const names[] = {"pthread_create",
                                        "thrd_create",
                                        "pthread_exit",
                                        "thrd_exit",
                                        "pthread_setname_np",
                                        "prctl",
                                        "pthread_setschedparam",
                                        "sched_setscheduler",
                                        "exit",
                                        "_exit",
                                        "_Exit",
                                        "quick_exit",

                                        "__register_atfork"};
    static const char *const aliases[] = {"__libc_malloc", "__libc_calloc", "__libc_realloc",
                                          "__libc_free", "__libc_memalign"};
    static atomic_flag done;
    if (atomic_flag_test_and_set(&done))
        return;
    redirect(object_of_libc(), names, COUNT_OF(names), true);
    if (!heap.malloc_is_replaced && !heap.next)
        redirect(object_of_libc(), aliases, COUNT_OF(aliases), false);
}
