#include "common/run/ledger_memory.h"

#include "common/base/arena.h"
#include "common/base/ready.h"
#include "support/numbers.h"
#include "support/pages.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

enum { FIRST_BITS = 17, LAST_BITS = 28, PIECES = LAST_BITS - FIRST_BITS + 1, CACHE_LINE = 64 };

static char *_Atomic pieces[PIECES];
static size_t limit = (size_t)1 << LAST_BITS;
static bool is_mapped; /* else the first piece is from the arena */
static int shared_file = -1;
static file_identity shared_identity;

static size_t end_of(unsigned piece) {
    return (size_t)1 << (FIRST_BITS + piece);
}
static size_t start_of(unsigned piece) {
    return piece ? end_of(piece - 1) : 0;
}
static unsigned piece_of(size_t offset) {
    return floor_log2(offset | (end_of(0) - 1)) + 1 - FIRST_BITS;
}

static void begin_lists(void) {
    for (record_type type = 0; type < RECORD_TYPES; type++)
        ((ledger_header *)pieces[0])->newest[type] = (uint64_t)ledger_seal(type, 0) << 32;
}

ledger_header *ledger_head(void) {
    if (UNLIKELY(!pieces[0])) { /* a private ledger, at start-up */
        pieces[0] = arena_allocate(end_of(0));
        begin_lists();
    }
    return (ledger_header *)pieces[0];
}

static char *map_from(int file, unsigned piece) {
    char *memory = mmap(NULL, end_of(piece) - start_of(piece), PROT_READ | PROT_WRITE,
                        MAP_SHARED | MAP_NORESERVE, file, (off_t)start_of(piece));
    return memory == MAP_FAILED ? NULL : memory;
}

bool ledger_is_file(int file) {
    return file_is(file, shared_identity);
}

static char *map_piece(unsigned piece) {
    if (shared_file < 0)
        return alloc_pages_map(end_of(piece) - start_of(piece));
    if (ledger_is_file(shared_file))
        return map_from(shared_file, piece);
    /* The program has closed the file. With no old size, mremap maps the same one again. */
    char *whole = mremap(pieces[0], 0, end_of(piece), MREMAP_MAYMOVE);
    if (whole == MAP_FAILED)
        return NULL;
    munmap(whole, start_of(piece));
    return whole + start_of(piece);
}

static __attribute__((noinline)) char *reach(unsigned piece) {
    char *rival = NULL;
    char *memory = map_piece(piece);
    if (!memory)
        ledger_head()->overflowed = true;
    else if (!atomic_compare_exchange_strong(&pieces[piece], &rival, memory))
        munmap(memory, end_of(piece) - start_of(piece));
    return pieces[piece];
}

void *ledger_at(ledger_offset offset) {
    if (UNLIKELY(offset >= limit))
        return NULL;
    unsigned piece = piece_of(offset);
    char *memory = pieces[piece];
    return offset && (LIKELY(memory) || (memory = reach(piece))) ? memory + offset - start_of(piece)
                                                                 : NULL;
}

ledger_offset ledger_offset_of(const void *entry) {
    for (unsigned piece = 0; entry && piece < PIECES; piece++) {
        uintptr_t inside = (uintptr_t)entry - (uintptr_t)pieces[piece];
        if (pieces[piece] && inside < end_of(piece) - start_of(piece))
            return (ledger_offset)(start_of(piece) + inside);
    }
    return 0;
}

bool ledger_overflowed(void) {
    return ledger_head()->overflowed;
}

/* An allocation and its label lie in one piece. */
static bool fits(size_t offset, size_t size) {
    return offset % CACHE_LINE == 0 && offset > sizeof(ledger_header) && offset < limit &&
           size <= limit - offset && offset > start_of(piece_of(offset)) &&
           offset + size <= end_of(piece_of(offset));
}

size_t ledger_size_at(ledger_offset offset) {
    const void *entry = fits(offset, 0) ? ledger_at(offset) : NULL;
    ledger_label label = entry ? *ledger_label_of(entry) : (ledger_label){0};
    return label.size_seal == ledger_seal(offset, label.size) && fits(offset, label.size)
               ? label.size
               : 0;
}

/* Returns `limit` if there is no room. */
static size_t place_after(size_t used, size_t size) {
    size_t offset = larger(smaller(used, limit), sizeof(ledger_header));
    offset = round_up(offset + sizeof(ledger_label), CACHE_LINE);
    while (offset < limit && !fits(offset, size))
        offset =
            CACHE_LINE + (offset == start_of(piece_of(offset)) ? offset : end_of(piece_of(offset)));
    return smaller(offset, limit);
}

void *ledger_new(size_t size) {
    ledger_header *head = ledger_head();
    size_t used = head->used;
    size_t offset = 0;
    while ((offset = place_after(used, size)) < limit &&
           !atomic_compare_exchange_weak(&head->used, &used, offset + size)) {
    }
    void *entry = ledger_at((ledger_offset)offset);
    if (!entry) {
        head->overflowed = true;
        return arena_allocate(size);
    }
    *ledger_label_of(entry) =
        (ledger_label){.size = (uint32_t)size, .size_seal = ledger_seal(offset, size)};
    return entry;
}

void ledger_make_ready(void) {
    size_t used = smaller(ledger_head()->used, limit - 1);
    size_t end = smaller(limit, smaller(used + end_of(0) / 2, end_of(piece_of(used))));
    const char *next = is_mapped ? ledger_at((ledger_offset)used) : NULL;
    if (next)
        pages_make_ready(next, end - used, true);
}

static void replace_pieces(char *first) {
    for (unsigned piece = 0; piece < PIECES; piece++) {
        char *old = atomic_exchange(&pieces[piece], piece ? NULL : first);
        if (piece || is_mapped)
            alloc_pages_unmap(old, end_of(piece) - start_of(piece));
    }
    is_mapped = first != NULL;
}

static bool use(int file) {
    struct stat status;
    char *memory = fstat(file, &status) == 0 ? map_from(file, 0) : NULL;
    if (!memory)
        return false;
    replace_pieces(memory);
    limit = smaller((size_t)status.st_size, end_of(PIECES - 1));
    shared_file = file;
    shared_identity = (file_identity){status.st_dev, status.st_ino};
    return true;
}

/* A program that cut the file short would have every other process die of SIGBUS. */
bool ledger_map_new(int file) {
    struct rlimit largest_file = {0};
    getrlimit(RLIMIT_FSIZE, &largest_file);
    size_t size = round_down(smaller(end_of(PIECES - 1), largest_file.rlim_cur), alloc_page_size());
    if (size <= sizeof(ledger_header) || ftruncate(file, (off_t)size) != 0 || !use(file))
        return false;
    fcntl(file, F_ADD_SEALS, F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_SEAL);
    begin_lists();
    return true;
}

bool ledger_map_existing(int file, uint64_t token) {
    uint64_t found = 0;
    return pread(file, &found, sizeof found, 0) == sizeof found && found == token && use(file);
}

/* The lists' heads are copied first, and what is added meanwhile lies further on. So all that the
 * copy refers to is in it. */
void ledger_freeze(void) {
    const ledger_header *live = (const ledger_header *)map_from(shared_file, 0);
    for (unsigned piece = 0; live && piece < PIECES && start_of(piece) < larger(live->used, 1);
         piece++) {
        size_t size = end_of(piece) - start_of(piece);
        char *copy = alloc_pages_map(size);
        size_t done = 0;
        for (ssize_t got = 1; copy && got > 0; done += got > 0 ? (size_t)got : 0) {
            size_t end = smaller(larger(live->used, sizeof *live) - start_of(piece), size);
            got = end > done
                      ? pread(shared_file, copy + done, end - done, (off_t)(start_of(piece) + done))
                      : 0;
        }
        if (copy && pieces[piece])
            mremap(copy, size, size, MREMAP_MAYMOVE | MREMAP_FIXED, pieces[piece]);
        else if (copy)
            pieces[piece] = copy;
    }
    alloc_pages_unmap((void *)live, end_of(0));
    shared_file = -1;
}

void ledger_discard(void) {
    replace_pieces(NULL);
    shared_file = -1;
}
