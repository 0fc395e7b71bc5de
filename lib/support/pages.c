#include "support/pages.h"

#include <sys/mman.h>
#include <unistd.h>

size_t alloc_page_size(void) {
    return (size_t)getpagesize();
}

void *alloc_pages_map(size_t size) {
    void *pages = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return pages == MAP_FAILED ? NULL : pages;
}

void *alloc_pages_resize(void *pages, size_t previous_size, size_t size) {
    if (!pages)
        return alloc_pages_map(size);
    void *moved = mremap(pages, previous_size, size, MREMAP_MAYMOVE);
    return moved == MAP_FAILED ? NULL : moved;
}

void alloc_pages_unmap(void *pages, size_t size) {
    if (pages)
        munmap(pages, size);
}
