/* Two-level segregated fit. Free chunks are listed by the power of two of their size, and by which
 * sixteenth of that range they fall in. Two bitmaps lead to a list that fits without a search.
 *
 *   | arena, levels | chunk | payload ... | chunk | payload ... | ... | chunk of size 0 |
 *
 * No two free chunks are ever neighbours. */
#include <alloc_shim/buffer.h>

#include "core/layer.h"
#include "support/numbers.h"

#include <errno.h>
#include <string.h>

enum { GRAIN = 16, STEP_BITS = 4, STEPS = 1 << STEP_BITS, LINEAR_BITS = 8, IS_FREE = 1 };

typedef struct chunk {
    struct chunk *before; /* the neighbour at lower addresses; null for the first */
    size_t size_and_flag; /* the size includes the header */
    struct chunk *next_free, *previous_free; /* the payload starts here while the chunk is in use */
} chunk;

enum { HEADER = offsetof(chunk, next_free), SMALLEST = sizeof(chunk) };

typedef struct level {
    uint32_t occupied;
    chunk *lists[STEPS];
} level;

typedef struct arena {
    alloc_object object;
    size_t capacity;
    uint64_t occupied;
    level levels[];
} arena;

typedef struct size_class {
    unsigned level, step;
} size_class;

static size_t size_of(const chunk *piece) {
    return piece->size_and_flag & ~(size_t)IS_FREE;
}
static bool is_free(const chunk *piece) {
    return piece && piece->size_and_flag & IS_FREE;
}
static chunk *after(chunk *piece) {
    return (chunk *)((char *)piece + size_of(piece));
}
static void *payload_of(chunk *piece) {
    return (char *)piece + HEADER;
}

static void set_size(chunk *piece, size_t size) {
    piece->size_and_flag = size;
    after(piece)->before = piece;
}

static size_class class_of(size_t size) {
    if (size < 1U << LINEAR_BITS)
        return (size_class){0, (unsigned)size / GRAIN};
    unsigned bits = floor_log2(size);
    return (size_class){bits - LINEAR_BITS + 1, (size >> (bits - STEP_BITS)) & (STEPS - 1)};
}

static void enlist(arena *heap, chunk *piece) {
    size_class class = class_of(size_of(piece));
    level *row = &heap->levels[class.level];
    piece->size_and_flag |= IS_FREE;
    piece->previous_free = NULL;
    piece->next_free = row->lists[class.step];
    if (piece->next_free)
        piece->next_free->previous_free = piece;
    row->lists[class.step] = piece;
    row->occupied |= 1U << class.step;
    heap->occupied |= (uint64_t)1 << class.level;
}

static void delist(arena *heap, chunk *piece) {
    piece->size_and_flag = size_of(piece);
    if (piece->next_free)
        piece->next_free->previous_free = piece->previous_free;
    if (piece->previous_free) {
        piece->previous_free->next_free = piece->next_free;
        return;
    }
    size_class class = class_of(size_of(piece));
    level *row = &heap->levels[class.level];
    row->lists[class.step] = piece->next_free;
    if (!piece->next_free)
        row->occupied &= ~(1U << class.step);
    if (!row->occupied)
        heap->occupied &= ~((uint64_t)1 << class.level);
}

/* The head of the size's own list may fit. Any chunk of a higher list does. */
static chunk *find(const arena *heap, size_t size) {
    size_class class = class_of(size);
    const level *row = &heap->levels[class.level];
    chunk *head = row->lists[class.step];
    if (head && size_of(head) >= size)
        return head;
    uint32_t steps = row->occupied & (~1U << class.step);
    if (!steps) {
        uint64_t levels = heap->occupied & (~(uint64_t)1 << class.level);
        if (!levels)
            return NULL;
        row = &heap->levels[__builtin_ctzll(levels)];
        steps = row->occupied;
    }
    return row->lists[__builtin_ctz(steps)];
}

static void absorb_next(arena *heap, chunk *piece) {
    chunk *next = after(piece);
    delist(heap, next);
    set_size(piece, size_of(piece) + size_of(next));
}

static void release(arena *heap, chunk *piece) {
    if (is_free(after(piece)))
        absorb_next(heap, piece);
    chunk *before = piece->before;
    if (is_free(before)) {
        delist(heap, before);
        set_size(before, size_of(before) + size_of(piece));
        piece = before;
    }
    enlist(heap, piece);
}

/* Returns the second part. */
static chunk *split(chunk *piece, size_t size) {
    size_t rest = size_of(piece) - size;
    set_size(piece, size);
    set_size(after(piece), rest);
    return after(piece);
}

static void *trim(arena *heap, chunk *piece, size_t size) {
    if (size_of(piece) - size >= SMALLEST)
        release(heap, split(piece, size));
    return payload_of(piece);
}

static void *allocate(arena *heap, size_t size, size_t alignment) {
    size_t needed = alignment > GRAIN ? size + alignment + SMALLEST : size;
    chunk *piece = needed <= heap->capacity ? find(heap, needed) : NULL;
    if (!piece)
        return alloc_refuse();
    delist(heap, piece);
    uintptr_t payload = (uintptr_t)payload_of(piece);
    if (payload & (alignment - 1)) {
        chunk *gap = piece;
        piece = split(gap, round_up(payload + SMALLEST, alignment) - payload);
        enlist(heap, gap);
    }
    return trim(heap, piece, size);
}

static void *resize(arena *heap, chunk *piece, size_t size, size_t alignment) {
    size_t room = size_of(piece) + (is_free(after(piece)) ? size_of(after(piece)) : 0);
    if (size <= room && !((uintptr_t)payload_of(piece) & (alignment - 1))) {
        if (size > size_of(piece))
            absorb_next(heap, piece);
        return trim(heap, piece, size);
    }
    void *moved = allocate(heap, size, alignment);
    if (moved) {
        memcpy(moved, payload_of(piece), smaller(size, size_of(piece)) - HEADER);
        release(heap, piece);
    }
    return moved;
}

static void *reallocate(void *userdata, void *block, size_t size, size_t alignment,
                        size_t previous_size, size_t *granted) {
    (void)previous_size;
    arena *heap = userdata;
    chunk *piece = block ? (chunk *)((char *)block - HEADER) : NULL;
    if (!size) {
        if (piece)
            release(heap, piece);
        return alloc_grant(NULL, 0, granted);
    }
    if (size > heap->capacity || alignment > heap->capacity)
        return alloc_refuse();
    size_t total = round_up(size, GRAIN) + HEADER;
    void *result = piece ? resize(heap, piece, total, alignment) : allocate(heap, total, alignment);
    return alloc_grant(result, size, granted);
}

alloc_allocator alloc_buffer_create(void *memory, size_t size) {
    size_t skipped = round_up((uintptr_t)memory, GRAIN) - (uintptr_t)memory;
    size_t bookkeeping =
        round_up(sizeof(arena) + (class_of(size).level + 1) * sizeof(level), GRAIN);
    if (!memory || size < skipped + bookkeeping + SMALLEST + SMALLEST) {
        errno = EINVAL;
        return (alloc_allocator){0};
    }
    arena *heap = memset((char *)memory + skipped, 0, bookkeeping);
    heap->capacity = round_down(size - skipped - bookkeeping - SMALLEST, GRAIN);
    chunk *first = (chunk *)((char *)heap + bookkeeping);
    first->before = NULL;
    set_size(first, heap->capacity);
    after(first)->size_and_flag = 0;
    enlist(heap, first);
    return alloc_object_init(&heap->object, heap, reallocate, NULL);
}
