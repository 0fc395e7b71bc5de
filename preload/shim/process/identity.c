#include "shim/process/identity.h"

#include "shim/process/own/kernel_calls.h"
#include "support/numbers.h"
#include "support/pages.h"

#include <sys/mman.h>

static long *owner;

void *wiped_allocate(size_t size) {
    static char *next, *end;
    size = round_up(size, sizeof(uint64_t));
    if (size > (size_t)(end - next)) {
        char *page = alloc_pages_map(alloc_page_size());
        if (!page)
            return NULL;
        madvise(page, alloc_page_size(), MADV_WIPEONFORK);
        next = page;
        end = page + alloc_page_size();
    }
    next += size;
    return next - size;
}

void identity_note(void) {
    if (owner || (owner = wiped_allocate(sizeof *owner)))
        *owner = kernel_pid();
}

bool process_is_borrowed(void) {
    return owner && *owner && *owner != kernel_pid();
}
