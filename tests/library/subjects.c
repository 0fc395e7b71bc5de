#include "subjects.h"

#include "allocators/malloc_family.h"
#include "layers/size_keeping.h"

#include <alloc_shim/aborting.h>
#include <alloc_shim/adapters.h>
#include <alloc_shim/buffer.h>
#include <alloc_shim/current.h>
#include <alloc_shim/debug.h>
#include <alloc_shim/failing.h>
#include <alloc_shim/limit.h>
#include <alloc_shim/reclaim.h>
#include <malloc.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

alloc_allocator strict_create(void) {
    return alloc_debug_create(alloc_default_allocator, NULL);
}

void strict_destroy(alloc_allocator strict) {
    assert_int_equal(alloc_debug_each_block(strict, NULL, NULL), 0);
    alloc_destroy(strict);
}

void assert_aborts(void (*action)(void), const char *message) {
    int ends[2];
    assert_int_equal(pipe(ends), 0);
    pid_t child = fork();
    if (child == 0) {
        signal(SIGABRT, SIG_DFL);
        dup2(ends[1], STDERR_FILENO);
        action();
        _exit(0);
    }
    char printed[512] = "";
    int status = 0;
    close(ends[1]);
    waitpid(child, &status, 0);
    assert_true(read(ends[0], printed, sizeof printed - 1) > 0 && strstr(printed, message));
    assert_true(WIFSIGNALED(status) && WTERMSIG(status) == SIGABRT);
    close(ends[0]);
}

static void *simple(void *inner, void *block, size_t old_size, size_t new_size) {
    return alloc_reallocate(*(alloc_allocator *)inner, block, new_size, ALLOC_DEFAULT_ALIGNMENT,
                            old_size, NULL);
}

static void *simple_freeing(void *inner, void *block, size_t old_size, size_t new_size) {
    void *result = simple(inner, block, old_size, new_size);
    if (new_size && !result)
        alloc_deallocate(*(alloc_allocator *)inner, block, old_size);
    return result;
}

static int no_progress(void *argument, unsigned attempt) {
    return argument && attempt;
}

static alloc_allocator guarded(alloc_allocator inner, alloc_guard side) {
    return alloc_debug_create(inner, &(alloc_debug_config){.quarantine = 1 << 16, .guard = side});
}

static alloc_allocator kept_inner;
static malloc_family family;
static const malloc_functions c_library = {malloc, calloc,         realloc,
                                           free,   posix_memalign, malloc_usable_size};
static char buffer[32 << 20];

#define MAKER(name, expression)                                                                    \
    static alloc_allocator make_##name(alloc_allocator inner) {                                    \
        kept_inner = inner;                                                                        \
        return expression;                                                                         \
    }

MAKER(default, alloc_default_allocator)
MAKER(current, alloc_current())
MAKER(malloc_family, alloc_malloc_family_init(&family, &c_library))
MAKER(buffer, alloc_buffer_create(buffer + 3, sizeof buffer - 3))
MAKER(function, alloc_function_create(inner.impl->reallocate, inner.impl->userdata))
MAKER(simple, alloc_simple_create(simple, &kept_inner, ALLOC_FAILED_RESIZE_KEEPS))
MAKER(simple_freeing, alloc_simple_create(simple_freeing, &kept_inner, ALLOC_FAILED_RESIZE_FREES))
MAKER(triple, alloc_triple_create(malloc, realloc, free))
MAKER(triple_without_resize, alloc_triple_create(malloc, NULL, free))
MAKER(debug, alloc_debug_create(inner, NULL))
MAKER(guard_after, guarded(inner, ALLOC_GUARD_AFTER))
MAKER(guard_before, guarded(inner, ALLOC_GUARD_BEFORE))
MAKER(limit, alloc_limit_create(inner, 1 << 30))
MAKER(failing, alloc_failing_create(inner, &(alloc_failing_config){0}))
MAKER(reclaim, alloc_reclaim_create(inner, no_progress, NULL))
MAKER(aborting, alloc_aborting_create(inner))
MAKER(size_keeping, alloc_size_keeping_create(inner, alloc_terminating_allocator))
MAKER(memory_resource, create_resource_subject(inner))
#ifdef WITH_JEMALLOC
MAKER(jemalloc, alloc_jemalloc_allocator)
#endif

#define SUBJECT(label, aborts)                                                                     \
    { .name = #label, .create = make_##label, .never_fails = (aborts) }

static subject subjects[] = {
#ifdef WITH_JEMALLOC
    SUBJECT(jemalloc, false),
#endif
    SUBJECT(default, false),
    SUBJECT(current, true),
    SUBJECT(malloc_family, false),
    SUBJECT(buffer, false),
    SUBJECT(function, false),
    SUBJECT(simple, false),
    SUBJECT(simple_freeing, false),
    SUBJECT(triple, false),
    SUBJECT(triple_without_resize, false),
    SUBJECT(debug, false),
    SUBJECT(guard_after, false),
    SUBJECT(guard_before, false),
    SUBJECT(limit, false),
    SUBJECT(failing, false),
    SUBJECT(reclaim, false),
    SUBJECT(aborting, true),
    SUBJECT(size_keeping, false),
    SUBJECT(memory_resource, false)};

static int set_up(void **state) {
    subject *self = *state;
    self->inner = strict_create();
    self->allocator = self->create(self->inner);
    return !self->allocator.impl;
}

static int tear_down(void **state) {
    subject *self = *state;
    alloc_destroy(self->allocator);
    strict_destroy(self->inner);
    return 0;
}

int run_on_all_subjects(const struct CMUnitTest *tests, size_t count) {
    enum { MOST_TESTS = 16 };
    static struct CMUnitTest all[COUNT(subjects) * MOST_TESTS];
    static char names[COUNT(all)][80];
    size_t total = 0;
    for (subject *each = subjects; each < subjects + COUNT(subjects); each++)
        for (size_t index = 0; index < count && total < COUNT(all); index++, total++) {
            snprintf(names[total], sizeof names[total], "%s: %s", each->name, tests[index].name);
            all[total] =
                (struct CMUnitTest){names[total], tests[index].test_func, set_up, tear_down, each};
        }
    return _cmocka_run_group_tests("allocators", all, total, NULL, NULL);
}
