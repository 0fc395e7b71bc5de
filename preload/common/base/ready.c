#include "common/base/ready.h"

#include "support/numbers.h"
#include "support/pages.h"

#include <sys/mman.h>

void pages_make_ready(const void *start, size_t size, bool for_writing) {
    size_t page = alloc_page_size();
    char *first = (char *)round_down((uintptr_t)start, page);
    const char *end = (const char *)start + size;
    int advice = for_writing ? MADV_POPULATE_WRITE : MADV_POPULATE_READ;
    if (!size || madvise(first, (size_t)(end - first), advice) == 0)
        return;
    for (char *byte = first; byte < end; byte += page) /* before Linux 5.14 */
        if (for_writing)
            __atomic_fetch_or(byte, 0, __ATOMIC_RELAXED);
        else
            (void)*(volatile const char *)byte;
}
