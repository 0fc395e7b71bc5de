#include <alloc_shim/current.h>

#include "layers/aborting.h"

#include <stdatomic.h>

static const alloc_impl initial = {(void *)&alloc_default_allocator, alloc_reallocate_or_abort};
static const alloc_impl *_Atomic current = &initial;

alloc_allocator alloc_current(void) {
    return (alloc_allocator){atomic_load(&current)};
}

alloc_allocator alloc_set_current(alloc_allocator allocator) {
    return (alloc_allocator){atomic_exchange(&current, allocator.impl ? allocator.impl : &initial)};
}
