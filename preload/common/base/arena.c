#include "common/base/arena.h"

#include "common/base/ready.h"
#include "common/base/status.h"
#include "support/complain.h"
#include "support/numbers.h"
#include "support/pages.h"

#include <stdatomic.h>
#include <string.h>

enum { CHUNK_BYTES = 128 << 10 };

typedef struct chunk {
    atomic_size_t used;
    struct chunk *previous;
    _Alignas(16) char bytes[CHUNK_BYTES - 16];
} chunk;

/* The first chunk is static, so that entering a hot path for the first time needs no system
 * call. */
static chunk first;
static chunk *_Atomic current = &first;

static void *map_or_exit(size_t size) {
    void *pages = alloc_pages_map(size);
    if (!pages) {
        alloc_complain("out of memory for the shim's own records");
        exit_at_once(STATUS_CANNOT_CHECK);
    }
    return pages;
}

void *arena_allocate(size_t size) {
    size = round_up(size, 16);
    if (size > CHUNK_BYTES / 4)
        return map_or_exit(size);
    for (;;) {
        chunk *from = current;
        size_t offset = atomic_fetch_add(&from->used, size);
        if (offset + size <= sizeof from->bytes)
            return from->bytes + offset;
        chunk *fresh = map_or_exit(sizeof *fresh);
        fresh->previous = from;
        if (!atomic_compare_exchange_strong(&current, &from, fresh))
            alloc_pages_unmap(fresh, sizeof *fresh);
    }
}

void arena_each_part(void (*visit)(void *context, const void *start, size_t size), void *context) {
    for (const chunk *each = current; each; each = each->previous)
        visit(context, each->bytes, smaller(each->used, sizeof each->bytes));
}

char *arena_copy(const char *string, size_t length) {
    return memcpy(arena_allocate(length + 1), string, length);
}

char *arena_string(const char *string) {
    return arena_copy(string, strlen(string));
}

char *arena_keep(text *finished) {
    char *kept = arena_string(text_string(finished));
    text_free(finished);
    return kept;
}

void arena_make_ready(void) {
    chunk *from = current;
    size_t used = smaller(from->used, sizeof from->bytes);
    pages_make_ready(from->bytes + used, sizeof from->bytes - used, true);
}

const char *plain(const char *string) {
    text safe = {0};
    text_plain(&safe, string);
    const char *result = safe.length == strlen(string) ? string : arena_string(text_string(&safe));
    text_free(&safe);
    return result;
}
