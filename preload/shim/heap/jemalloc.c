#include "shim/heap/jemalloc.h"

#include "common/base/arena.h"
#include "common/base/files.h"
#include "machine/machine.h"

#include <string.h>
#include <unistd.h>

const jemalloc_functions *jemalloc_in(object library) {
    jemalloc_functions found;
    bool complete = true;
#define FIND_STANDARD(name)                                                                        \
    complete &= (found.standard.name = object_function(library, #name)) != NULL;
#define FIND_EXTENDED(name) complete &= (found.name = object_function(library, #name)) != NULL;
    JEMALLOC_STANDARD(FIND_STANDARD)
    JEMALLOC_EXTENDED(FIND_EXTENDED)
    if (!complete)
        return NULL;
    jemalloc_functions *kept = arena_allocate(sizeof *kept);
    *kept = found;
    return kept;
}

#ifdef JEMALLOC_IS_BUNDLED

#define DECLARE(name) extern __typeof__(name) bundled_##name;
JEMALLOC_STANDARD(DECLARE)
JEMALLOC_EXTENDED(DECLARE)

DECLARE(malloc_conf)
DECLARE(malloc_message)

/* One step of jemalloc's start, which it repeats. It allocates nothing, and returns true to fail.
 */
extern bool pages_boot(void) __asm__("je_pages_boot") __attribute__((weak, visibility("hidden")));

static bool is_silenced;

static void pass_message_on(void *context, const char *message) {
    if (is_silenced)
        return;
    __typeof__(malloc_message) *hook = first_definition("malloc_message");
    if (hook && *hook)
        (*hook)(context, message);
    else
        file_write_all(STDERR_FILENO, message, strlen(message));
}

const jemalloc_functions *jemalloc_own(void) {
#define NAME(name) .name = bundled_##name,
    static const jemalloc_functions bundled = {{JEMALLOC_STANDARD(NAME)}, JEMALLOC_EXTENDED(NAME)};
    /* A program that was written for jemalloc sets it up through these two. */
    if (!bundled_malloc_message) {
        const char **configuration = first_definition("malloc_conf");
        bundled_malloc_conf = configuration ? *configuration : NULL;
        bundled_malloc_message = pass_message_on;
    }
    return &bundled;
}

bool jemalloc_fits_pages(void) {
    if (!pages_boot || sysconf(_SC_PAGESIZE) <= SMALLEST_PAGE)
        return true;
    jemalloc_own();
    is_silenced = true;
    is_silenced = pages_boot();
    return !is_silenced;
}

#else

/* The shared library has started by itself, or said why it cannot. */
bool jemalloc_fits_pages(void) {
    return true;
}

const jemalloc_functions *jemalloc_own(void) {
    static const jemalloc_functions *_Atomic linked;
    if (!linked)
        linked = jemalloc_in(object_defining(object_of_shim()->l_next, "mallctl"));
    return linked;
}

#endif
