/* Allocators with state of their own, and the one call that destroys any of them.
 *
 * Every alloc_*_create function returns a zeroed allocator, with errno set, when it fails.
 * A layer does not own the allocator that it wraps: destroy the outer one first. */
#ifndef ALLOC_SHIM_OBJECT_H
#define ALLOC_SHIM_OBJECT_H

#include <alloc_shim/alloc.h>

ALLOC_BEGIN_DECLARATIONS

/* Embed this in your struct. It must not move while the allocator is in use. */
typedef struct alloc_object {
    alloc_impl impl;
    alloc_reallocate_function *reallocate;
    void (*destroy)(void *userdata);
    void *userdata;
} alloc_object;

/* Both functions receive `userdata`, usually the enclosing struct. `destroy` may be null. */
alloc_allocator alloc_object_init(alloc_object *object, void *userdata,
                                  alloc_reallocate_function *reallocate,
                                  void (*destroy)(void *userdata));

/* Runs the allocator's destructor. Does nothing for a built-in, zeroed or hand-made alloc_impl. */
void alloc_destroy(alloc_allocator allocator);

ALLOC_END_DECLARATIONS

#endif
