#include "shim/checker/roots.h"

#include "common/base/arena.h"
#include "shim/checker/dead_stacks.h"
#include "shim/process/mappings.h"
#include "shim/process/own/memory.h"
#include "shim/process/symbols/bindings.h"
#include "shim/process/thread.h"
#include "shim/stack/straight.h"
#include "support/numbers.h"
#include "support/pages.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/uio.h>
#include <unistd.h>

enum { PAGES_AT_ONCE = 256, BUFFER_BYTES = 256 << 10, LARGEST_CLOSED = 1 << 30 };

#define PAGE_IN_USE (3ULL << 62) /* present or swapped */
#define PAGE_OF_FILE (1ULL << 61)

typedef enum memory_kind { HEAP_BLOCK, PRIVATE_MAPPING, SHARED_MAPPING } memory_kind;

static __typeof__(sigaltstack) *libc_sigaltstack;
static THREAD_LOCAL void *volatile signal_stack; /* only the search for pointers reads it */

static int set_signal_stack(const stack_t *wanted, stack_t *previous) {
    int result = libc_sigaltstack(wanted, previous);
    if (result == 0 && wanted)
        signal_stack = wanted->ss_flags & SS_DISABLE ? NULL : wanted->ss_sp;
    return result;
}

void roots_follow_signal_stacks(void) {
    stack_t earlier = {0};
    sigaltstack(NULL, &earlier);
    signal_stack = earlier.ss_sp;
    bindings_divert(object_of_libc(),
                    &(diversion){"sigaltstack", set_signal_stack, (void **)&libc_sigaltstack}, 1);
}

/* /proc is closed to a process that has changed its user or its root. */
static ssize_t copy(const root_reader *reader, uintptr_t start, size_t size) {
    if (reader->memory >= 0)
        return pread(reader->memory, reader->buffer.bytes, size, (off_t)start);
    return process_vm_readv(gettid(), &(struct iovec){reader->buffer.bytes, size}, 1,
                            &(struct iovec){(void *)start, size}, 1, 0);
}

static bool find_written(const root_reader *reader, uintptr_t first, size_t count, bool *written) {
    uint64_t entries[PAGES_AT_ONCE];
    if (pread(reader->page_map, entries, count * sizeof *entries,
              (off_t)(first * sizeof *entries)) != (ssize_t)(count * sizeof *entries))
        return false;
    for (size_t index = 0; index < count; index++)
        written[index] = entries[index] & PAGE_IN_USE && !(entries[index] & PAGE_OF_FILE);
    return true;
}

static bool find_resident(uintptr_t first, size_t count, bool *resident) {
    unsigned char entries[PAGES_AT_ONCE];
    if (mincore((void *)(first * alloc_page_size()), count * alloc_page_size(), entries) != 0)
        return false;
    for (size_t index = 0; index < count; index++)
        resident[index] = entries[index] & 1;
    return true;
}

static bool copies_correctly(const root_reader *reader) {
    return copy(reader, (uintptr_t)reader, sizeof *reader) == sizeof *reader &&
           memcmp(reader->buffer.bytes, (const char *)reader, sizeof *reader) == 0;
}

static void close_file(int *file) {
    if (*file >= 0)
        close(*file);
    *file = -1;
}

/* Under an emulator these files may describe other addresses or pages, so each is tried first. */
const char *roots_open(root_reader *reader) {
    reader->memory = open("/proc/thread-self/mem", O_RDONLY | O_CLOEXEC);
    reader->page_map = open("/proc/thread-self/pagemap", O_RDONLY | O_CLOEXEC);
    bool written = false;
    if (!find_written(reader, (uintptr_t)reader / alloc_page_size(), 1, &written) || !written)
        close_file(&reader->page_map);
    if (!text_extend(&reader->buffer, BUFFER_BYTES))
        return "there is no memory for it";
    if (!copies_correctly(reader))
        close_file(&reader->memory);
    if (!copies_correctly(reader))
        return "the process cannot read its own memory";
    reader->threads = threads_freeze();
    errno = reader->threads->error;
    if (errno && reader->threads->are_unlisted)
        return "the process cannot find its threads in /proc";
    if (errno)
        return "ptrace cannot stop the other threads, as happens under a debugger or an emulator";
    return mappings_read(&reader->maps) ? NULL : "the process cannot read its mappings";
}

void roots_close(root_reader *reader) {
    if (reader->threads)
        threads_thaw();
    close_file(&reader->memory);
    close_file(&reader->page_map);
    text_free(&reader->maps);
    text_free(&reader->buffer);
    ARRAY_FREE(reader->shared);
    ARRAY_FREE(reader->closed);
}

static void read_bytes(root_reader *reader, uintptr_t start, uintptr_t end) {
    while (start < end) {
        ssize_t got = copy(reader, start, smaller(end - start, BUFFER_BYTES));
        if (got > 0)
            reader->visit(reader->context, (const uintptr_t *)reader->buffer.bytes,
                          (size_t)got / sizeof(uintptr_t));
        start = got > 0 ? start + (size_t)got : round_up(start + 1, alloc_page_size());
    }
}

static void read_pages(root_reader *reader, span range, memory_kind kind) {
    size_t page = alloc_page_size();
    bool used[PAGES_AT_ONCE];
    for (uintptr_t first = range.start / page; first * page < range.end; first += PAGES_AT_ONCE) {
        size_t count = smaller(PAGES_AT_ONCE, (range.end + page - 1) / page - first);
        bool known = kind == SHARED_MAPPING ? find_resident(first, count, used)
                                            : find_written(reader, first, count, used);
        for (size_t index = 0, run = 0; index <= count; index++) {
            if (index < count && (!known || used[index]) &&
                (kind == HEAP_BLOCK || !memory_is_own((first + index) * page)))
                continue;
            read_bytes(reader, larger(range.start, (first + run) * page),
                       smaller(range.end, (first + index) * page));
            run = index + 1;
        }
    }
}

void roots_read_range(root_reader *reader, uintptr_t start, uintptr_t end) {
    read_pages(reader, (span){start, end}, HEAP_BLOCK);
}

static bool starts_with(const char *string, const char *start) {
    return strncmp(string, start, strlen(start)) == 0;
}

static bool holds(const mapping *area, uintptr_t address) {
    return address >= area->start && address < area->end;
}

/* Reading a device's memory may have effects, and a database's would take long. */
static bool is_worth_reading(const root_reader *reader, const mapping *shared) {
    static const char *const in_memory[] = {
        "/dev/zero", "/dev/shm/", "/memfd:", "/SYSV", "/anon_hugepage", "[anon_shmem:"};
    bool worth = !*shared->name || holds(shared, this_thread.stack_in_use);
    for (size_t index = 0; index < COUNT_OF(in_memory); index++)
        worth |= starts_with(shared->name, in_memory[index]);
    EACH (thread, reader->threads->each) {
        worth |= holds(shared, stopped_stack_pointer(&thread->registers));
    }
    return worth;
}

/* Only /proc can read these. Runtimes reserve terabytes in this way, which would take long. */
static bool can_read_closed(const root_reader *reader, const mapping *closed) {
    return reader->memory >= 0 && reader->page_map >= 0 &&
           closed->end - closed->start <= LARGEST_CLOSED;
}

/* The shim holds some of the program's pointers for it: the argument of a thread that has yet to
 * start, and a register of each caller of a watched function. */
static void read_records(void *context, const void *start, size_t size) {
    const root_reader *reader = context;
    reader->visit(reader->context, start, size / sizeof(uintptr_t));
}

static void read_threads(root_reader *reader) {
    EACH (thread, reader->threads->each) {
        reader->visit(reader->context, (const uintptr_t *)&thread->registers,
                      sizeof thread->registers / sizeof(uintptr_t));
    }
    arena_each_part(read_records, reader);
}

void roots_read_private(root_reader *reader) {
    read_threads(reader);
    span_list private = {0};
    span main_stack = {0};
    mapping each;
    for (char *cursor = reader->maps.bytes; mappings_next(&cursor, &each);) {
        span whole = {each.start, each.end};
        if (holds(&each, stack_top_of_main()))
            main_stack = whole;
        bool is_open = each.protection & PROT_READ;
        if (starts_with(each.name, "[v") || (!is_open && !can_read_closed(reader, &each)))
            continue;
        if (!each.shared)
            ARRAY_ADD(*(is_open ? &private : &reader->closed), whole);
        else if (is_worth_reading(reader, &each))
            ARRAY_ADD(reader->shared, whole);
    }
    span_list dead = dead_stacks_find(reader->threads, main_stack, reader->own_in_use);
    EACH (left, private) {
        EACH (part, dead) {
            if (part->start < left->end && part->end > left->start) {
                read_pages(reader, (span){left->start, larger(left->start, part->start)},
                           PRIVATE_MAPPING);
                left->start = smaller(part->end, left->end);
            }
        }
        read_pages(reader, *left, PRIVATE_MAPPING);
    }
    reader->ran_out_of_memory = reader->shared.failed || reader->closed.failed || private.failed;
    ARRAY_FREE(private);
    ARRAY_FREE(dead);
}

void roots_read_the_rest(root_reader *reader) {
    EACH (whole, reader->closed) {
        read_pages(reader, *whole, PRIVATE_MAPPING);
    }
    EACH (whole, reader->shared) {
        read_pages(reader, *whole, SHARED_MAPPING);
    }
}
