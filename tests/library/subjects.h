/* Every allocator and layer, for the suites that all of them must pass. */
#pragma once

#include <alloc_shim/object.h>

#include <setjmp.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>

ALLOC_BEGIN_DECLARATIONS

#include <cmocka.h>

#define COUNT(array) (sizeof(array) / sizeof *(array))

typedef struct subject {
    const char *name;
    alloc_allocator (*create)(alloc_allocator inner);
    bool never_fails;
    alloc_allocator allocator, inner; /* while a test runs */
} subject;

/* Runs each test on each subject, which the test gets as its state. Returns how many failed. */
int run_on_all_subjects(const struct CMUnitTest *tests, size_t count);

alloc_allocator create_resource_subject(alloc_allocator inner);

/* A debug allocator that aborts at a wrong size, and whose blocks must all be gone in the end. */
alloc_allocator strict_create(void);
void strict_destroy(alloc_allocator strict);

/* `action` runs in a child process, which must print `message` and abort. */
void assert_aborts(void (*action)(void), const char *message);

ALLOC_END_DECLARATIONS
