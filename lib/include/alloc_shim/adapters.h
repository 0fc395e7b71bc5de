/* Allocators made from functions that already exist. Release them with alloc_destroy. */
#ifndef ALLOC_SHIM_ADAPTERS_H
#define ALLOC_SHIM_ADAPTERS_H

#include <alloc_shim/object.h>

ALLOC_BEGIN_DECLARATIONS

/* From a function that already obeys the contract. */
alloc_allocator alloc_function_create(alloc_reallocate_function *reallocate, void *userdata);

/* Allocates when `block` is null, frees when `new_size` is 0, and otherwise resizes. Its blocks are
 * aligned for max_align_t. The adapter meets larger alignments by asking for more. */
typedef void *alloc_simple_function(void *context, void *block, size_t old_size, size_t new_size);

typedef enum alloc_failed_resize {
    ALLOC_FAILED_RESIZE_KEEPS, /* like realloc */
    ALLOC_FAILED_RESIZE_FREES  /* like reallocf: never asked to resize, so nothing can be lost */
} alloc_failed_resize;

alloc_allocator alloc_simple_create(alloc_simple_function *function, void *context,
                                    alloc_failed_resize on_failure);

/* From functions that behave like malloc, realloc and free. `resize` may be null. */
alloc_allocator alloc_triple_create(void *(*allocate)(size_t), void *(*resize)(void *, size_t),
                                    void (*release)(void *));

ALLOC_END_DECLARATIONS

#endif
