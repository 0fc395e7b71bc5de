/* The allocator contract: one function allocates, resizes and releases.
 *
 *   prev_ptr  requested_size  result                                   *out_new_size, if given
 *   null      0               null, and nothing happens                0
 *   null      n               a new block of n bytes or more           the size granted
 *   block     0               null, and the block is released          0
 *   block     n               the block, perhaps moved, keeping as     the size granted
 *                             many of its bytes as fit
 *   either    cannot be met   null, and an old block stays as it was   not written
 *
 * `alignment` is a power of two and holds for every block returned, a resized one included.
 * `previous_size` is anything from the size last requested for the block to the size granted. */
#ifndef ALLOC_SHIM_ALLOC_H
#define ALLOC_SHIM_ALLOC_H

#include <stddef.h>

/* clang-format off */
#ifdef __cplusplus
#define ALLOC_BEGIN_DECLARATIONS extern "C" {
#define ALLOC_END_DECLARATIONS }
#else
#define ALLOC_BEGIN_DECLARATIONS
#define ALLOC_END_DECLARATIONS
#endif
/* clang-format on */

#define ALLOC_DEFAULT_ALIGNMENT __alignof__(max_align_t)

/* These calls are inlined for speed. The library holds their out-of-line copies. */
#ifndef ALLOC_INLINE
#define ALLOC_INLINE extern __inline__ __attribute__((__gnu_inline__, __always_inline__))
#endif

ALLOC_BEGIN_DECLARATIONS

typedef void *alloc_reallocate_function(void *userdata, void *prev_ptr, size_t requested_size,
                                        size_t alignment, size_t previous_size,
                                        size_t *out_new_size);

typedef struct alloc_impl {
    void *userdata;
    alloc_reallocate_function *reallocate;
} alloc_impl;

/* Passed by value. A zeroed one can do a single thing: deallocate a null pointer. */
typedef struct alloc_allocator {
    const alloc_impl *impl;
} alloc_allocator;

/* The C library's heap. */
extern const alloc_allocator alloc_default_allocator;
/* Prints a diagnostic and aborts when asked for memory. */
extern const alloc_allocator alloc_terminating_allocator;
/* Needs the CMake target alloc_shim::jemalloc, which makes jemalloc the program's malloc too. */
extern const alloc_allocator alloc_jemalloc_allocator;

ALLOC_INLINE void *alloc_reallocate(alloc_allocator allocator, void *prev_ptr, size_t size,
                                    size_t alignment, size_t previous_size, size_t *out_new_size) {
    return allocator.impl->reallocate(allocator.impl->userdata, prev_ptr, size, alignment,
                                      previous_size, out_new_size);
}

/* The block is aligned for max_align_t. */
ALLOC_INLINE void *alloc_allocate(alloc_allocator allocator, size_t size) {
    return alloc_reallocate(allocator, NULL, size, ALLOC_DEFAULT_ALIGNMENT, 0, NULL);
}

/* Releases a block of any alignment. */
ALLOC_INLINE void alloc_deallocate(alloc_allocator allocator, void *ptr, size_t size) {
    if (ptr)
        alloc_reallocate(allocator, ptr, 0, ALLOC_DEFAULT_ALIGNMENT, size, NULL);
}

ALLOC_END_DECLARATIONS

#endif
