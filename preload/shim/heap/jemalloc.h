/* jemalloc's functions, from the shim's own copy or from a library. */
#pragma once

#include "allocators/malloc_family.h"
#include "shim/process/symbols/objects.h"

#include <jemalloc/jemalloc.h>

/* The list in CMakeLists.txt that renames the bundled copy's symbols follows these. */
#define JEMALLOC_STANDARD(X)                                                                       \
    X(malloc)                                                                                      \
    X(calloc)                                                                                      \
    X(realloc)                                                                                     \
    X(free)                                                                                        \
    X(posix_memalign)                                                                              \
    X(malloc_usable_size)
#define JEMALLOC_EXTENDED(X)                                                                       \
    X(mallocx)                                                                                     \
    X(rallocx)                                                                                     \
    X(xallocx)                                                                                     \
    X(dallocx)                                                                                     \
    X(nallocx)                                                                                     \
    X(mallctl)                                                                                     \
    X(mallctlnametomib)                                                                            \
    X(mallctlbymib)                                                                                \
    X(malloc_stats_print)

#define JEMALLOC_MEMBER(name) __typeof__(name) *(name);

typedef struct jemalloc_functions {
    malloc_functions standard;
    JEMALLOC_EXTENDED(JEMALLOC_MEMBER)
} jemalloc_functions;

const jemalloc_functions *jemalloc_own(void);
/* False if that one cannot start, because it was built for smaller pages than the kernel's. */
bool jemalloc_fits_pages(void);
/* Null unless the library has them all. */
const jemalloc_functions *jemalloc_in(object library);
