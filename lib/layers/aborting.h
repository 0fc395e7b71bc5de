#pragma once

#include <alloc_shim/alloc.h>

/* `userdata` points to the inner alloc_allocator. */
__attribute__((visibility("hidden"))) alloc_reallocate_function alloc_reallocate_or_abort;
