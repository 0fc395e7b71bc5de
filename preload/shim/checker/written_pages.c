#include "shim/checker/written_pages.h"

#include "debug/state.h"
#include "shim/heap/heap.h"
#include "shim/process/mappings.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

enum { PAGES_AT_ONCE = 256 };

#define PAGE_SWAPPED_OR_UNSHARED (1ULL << 62 | 1ULL << 56)

typedef struct page_tour {
    int page_map;
    uintptr_t checked_to; /* mappings come in the order of their addresses */
} page_tour;

static bool read_entries(const page_tour *self, uintptr_t address, size_t count, uint64_t *out) {
    return pread(self->page_map, out, count * sizeof *out,
                 (off_t)(address / alloc_page_size() * sizeof *out)) ==
           (ssize_t)(count * sizeof *out);
}

static bool is_intact(page_tour *self, const mapping *area) {
    size_t page = alloc_page_size();
    uint64_t entries[PAGES_AT_ONCE];
    for (uintptr_t address = area->start; address < area->end;) {
        size_t count = smaller(PAGES_AT_ONCE, (area->end - address) / page);
        if (!read_entries(self, address, count, entries))
            return false;
        for (size_t index = 0; index < count; index++, address += page) {
            if (!(entries[index] & PAGE_SWAPPED_OR_UNSHARED))
                continue;
            if (!alloc_debug_is_intact(heap.debug, self->checked_to, address, address + page))
                return false;
            self->checked_to = address + page;
        }
    }
    return true;
}

bool written_pages_are_intact(void) {
    page_tour self = {open("/proc/thread-self/pagemap", O_RDONLY | O_CLOEXEC), 0};
    uint64_t own = 0; /* an emulator's map may be of other pages */
    text maps = {0};
    bool intact = read_entries(&self, (uintptr_t)&own, 1, &own) && own & PAGE_SWAPPED_OR_UNSHARED &&
                  mappings_read(&maps);
    alloc_debug_lock(heap.debug);
    mapping each;
    for (char *cursor = maps.bytes; intact && mappings_next(&cursor, &each);)
        if (!each.shared && each.protection & PROT_WRITE && *each.name != '/')
            intact = is_intact(&self, &each);
    alloc_debug_unlock(heap.debug);
    text_free(&maps);
    if (self.page_map >= 0)
        close(self.page_map);
    return intact;
}
