/* From an entry point to the heap, by the fast path or the general one.
 *
 * The fast path is a jump to the allocator's own function, which ignores the extra arguments. When
 * every call needs checking or counting, the pointers lead to functions that do that. */
#pragma once

#include "core/layer.h"
#include "runtime/thread.h"
#include "support/numbers.h"

typedef struct fast_path {
    size_t smallest; /* a smaller block might not be aligned as glibc's would be */
    void *(*allocate)(size_t size, heap_call call);
    void *(*allocate_zeroed)(size_t one, size_t size);
    void *(*resize)(void *block, size_t size, heap_call call);
    void (*release)(void *block, heap_call call, size_t stated_size);
    int (*allocate_aligned)(void **block, size_t alignment, size_t size); /* or null */
    size_t (*measure)(void *block);
} fast_path;

/* For the entry points that programs spend their time in: see machine_make_direct. */
#define FAST_ENTRY __attribute__((section("fast_entries"), aligned(64)))

#pragma GCC visibility push(hidden)

extern fast_path fast;

void *general_allocate(size_t size, heap_call call);
void *general_allocate_zeroed(size_t one, size_t size);
void *general_resize(void *block, size_t size, heap_call call);
void general_release(void *block, heap_call call, size_t stated_size);
size_t general_measure(void *block);
/* For anything else. With a zeroed `server`, the request goes to the chosen heap. */
void *general_serve(heap_call call, alloc_request *request, alloc_allocator server);
void *allocate_aligned(size_t size, size_t alignment, heap_call call);
void release_aligned(void *block, heap_call call, size_t stated_size, size_t stated_alignment);

#pragma GCC visibility pop

static inline bool is_diverted(void) {
    return UNLIKELY(__atomic_load_n(&this_thread.divert.any, __ATOMIC_RELAXED));
}

/* Not every allocator sets errno when it refuses a size out of hand. */
static inline bool needs_general_path(size_t size) {
    return is_diverted() || UNLIKELY(size > PTRDIFF_MAX);
}

/* These all set errno to ENOMEM on failure, and otherwise leave it alone. */

static inline void *heap_allocate(size_t size, heap_call call) {
    return needs_general_path(size) ? general_allocate(size, call)
                                    : fast.allocate(larger(size, fast.smallest), call);
}

static inline void *heap_allocate_zeroed(size_t size) {
    return needs_general_path(size) ? general_allocate_zeroed(1, size)
                                    : fast.allocate_zeroed(1, larger(size, fast.smallest));
}

/* `size` is not 0, and `block` is not null. */
static inline void *heap_resize(void *block, size_t size, heap_call call) {
    return is_diverted() ? general_resize(block, size, call)
                         : fast.resize(block, larger(size, fast.smallest), call);
}

static inline void heap_release(void *block, heap_call call, size_t stated_size) {
    if (is_diverted())
        general_release(block, call, stated_size);
    else
        fast.release(block, call, stated_size);
}
