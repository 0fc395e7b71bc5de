#include "shim/process/own/memory.h"

#include "debug/address_map.h"
#include "shim/process/own/wrapped.h"
#include "shim/process/thread.h"
#include "support/numbers.h"
#include "support/pages.h"

#include <errno.h>
#include <stdarg.h>
#include <sys/mman.h>

enum { PAGE_SHIFT = 12 }; /* of the smallest pages that there are */

WRAPPED(mmap);
WRAPPED(munmap);
WRAPPED(mremap);
WRAPPED(madvise);

static address_map *pages; /* made by the first mapping that is marked, before there are threads */
static THREAD_LOCAL bool marking;
static bool is_needless;

void memory_stop_marking(void) {
    is_needless = true;
}

static void mark(void *start, size_t size, bool own) {
    if (is_needless || marking || start == MAP_FAILED)
        return;
    marking = true; /* the map's own nodes hold nothing that looks like a block's address */
    if (!pages && (pages = alloc_pages_map(sizeof *pages)))
        pages->shift = PAGE_SHIFT;
    size = round_up(size, alloc_page_size());
    for (size_t offset = 0; pages && offset < size; offset += 1 << PAGE_SHIFT) {
        map_word *word = alloc_map_word(pages, (uintptr_t)start + offset, own);
        if (word)
            atomic_store_explicit(word, own, memory_order_relaxed);
    }
    marking = false;
}

bool memory_is_own(uintptr_t address) {
    map_word *word = pages ? alloc_map_word(pages, address, false) : NULL;
    return word && *word;
}

void *own_mmap(void *hint, size_t size, int protection, int flags, int file, off_t offset) {
    void *start = real_mmap(hint, size, protection, flags, file, offset);
    mark(start, size, true);
    return start;
}

int own_munmap(void *start, size_t size) {
    mark(start, size, false);
    return real_munmap(start, size);
}

void *own_mremap(void *start, size_t previous_size, size_t size, int flags, ...) {
    mark(start, previous_size, false);
    va_list rest;
    va_start(rest, flags);
    void *moved = real_mremap(start, previous_size, size, flags,
                              flags & MREMAP_FIXED ? va_arg(rest, void *) : NULL);
    va_end(rest);
    mark(moved == MAP_FAILED ? start : moved, moved == MAP_FAILED ? previous_size : size, true);
    return moved;
}

/* jemalloc purges pages inside free(), which must not change errno. That fails after mlockall. */
int own_madvise(void *start, size_t size, int advice) {
    int saved = errno;
    int result = real_madvise(start, size, advice);
    errno = saved;
    return result;
}
