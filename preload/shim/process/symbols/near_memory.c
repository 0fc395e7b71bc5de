#include "shim/process/symbols/near_memory.h"

#include "machine/machine.h"
#include "shim/process/mappings.h"
#include "support/numbers.h"
#include "support/pages.h"

#include <sys/mman.h>

enum { DATA_REACH = INT32_MAX, STEP = 1 << 20 };

/* The memory may start anywhere from `lowest` to `highest`. */
typedef struct wish {
    uintptr_t lowest, highest;
    size_t size;
} wish;

static void keep_within(wish *wanted, uintptr_t start, uintptr_t end, size_t reach) {
    size_t page = alloc_page_size();
    wanted->lowest = larger(wanted->lowest, round_down(end - smaller(end, reach), page) + page);
    wanted->highest =
        smaller(wanted->highest, round_down(start + reach - smaller(wanted->size, reach), page));
}

static wish wish_for(const loaded_file *file, size_t size) {
    wish wanted = {0, UINTPTR_MAX, size};
    keep_within(&wanted, file->start, file->end, DATA_REACH);
    EACH_SEGMENT (each, file)
        if (each->p_type == PT_LOAD && each->p_flags & PF_X)
            keep_within(&wanted, file->bias + each->p_vaddr,
                        file->bias + each->p_vaddr + each->p_memsz, MACHINE_REACH);
    return wanted;
}

static char *try_at(const wish *wanted, uintptr_t hint) {
    char *memory = mmap((void *)hint, wanted->size, PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (memory == MAP_FAILED)
        return NULL;
    if ((uintptr_t)memory >= wanted->lowest && (uintptr_t)memory <= wanted->highest)
        return memory;
    munmap(memory, wanted->size);
    return NULL;
}

/* Finds the small gaps that steps miss. */
static char *try_gaps(const wish *wanted) {
    text maps = {0};
    char *memory = NULL;
    mapping each;
    uintptr_t free_from = 0;
    for (char *cursor = mappings_read(&maps) ? maps.bytes : NULL;
         cursor && !memory && mappings_next(&cursor, &each); free_from = each.end) {
        uintptr_t start = larger(free_from, wanted->lowest);
        if (start <= wanted->highest && start + wanted->size <= each.start)
            memory = try_at(wanted, start);
    }
    text_free(&maps);
    return memory;
}

/* Below the file first, because an executable's brk heap grows above it. */
char *near_memory_map(const loaded_file *file, size_t size) {
    wish wanted = wish_for(file, size);
    char *memory = try_at(&wanted, 0);
    for (size_t distance = size; !memory && distance + wanted.lowest <= file->start;
         distance += STEP)
        memory = try_at(&wanted, file->start - distance);
    for (uintptr_t hint = smaller(wanted.highest, file->end + MACHINE_REACH / 2);
         !memory && hint > file->end + STEP; hint -= STEP)
        memory = try_at(&wanted, hint);
    return memory ? memory : try_gaps(&wanted);
}

bool loaded_code_set_writable(const loaded_file *file, uintptr_t lowest, uintptr_t highest,
                              bool writable) {
    int protection = machine_code_protection(file->bias, file->segments, file->segment_count);
    bool done = true;
    EACH_SEGMENT (each, file) {
        uintptr_t start = round_down(file->bias + larger(each->p_vaddr, lowest), alloc_page_size());
        uintptr_t end = file->bias + smaller(each->p_vaddr + each->p_memsz, highest);
        if (each->p_type == PT_LOAD && each->p_flags & PF_X && start < end)
            done &= mprotect((void *)start, end - start,
                             protection | (writable || each->p_flags & PF_W ? PROT_WRITE : 0)) == 0;
    }
    return done;
}
