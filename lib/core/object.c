#include "core/layer.h"

/* Its address also marks an alloc_impl as part of an alloc_object. */
static void *dispatch(void *userdata, void *block, size_t size, size_t alignment,
                      size_t previous_size, size_t *granted) {
    const alloc_object *object = userdata;
    return object->reallocate(object->userdata, block, size, alignment, previous_size, granted);
}

alloc_allocator alloc_object_init(alloc_object *object, void *userdata,
                                  alloc_reallocate_function *reallocate,
                                  void (*destroy)(void *userdata)) {
    *object = (alloc_object){{object, dispatch}, reallocate, destroy, userdata};
    return (alloc_allocator){&object->impl};
}

bool alloc_is_object(alloc_allocator allocator) {
    return allocator.impl && allocator.impl->reallocate == dispatch;
}

void alloc_destroy(alloc_allocator allocator) {
    if (!alloc_is_object(allocator))
        return;
    const alloc_object *object = allocator.impl->userdata;
    if (object->destroy)
        object->destroy(object->userdata);
}
