// Both std::pmr bridges in a row: allocator, memory resource, allocator.
#include <alloc_shim/alloc.hpp>

#include <optional>

#include "subjects.h"

alloc_allocator create_resource_subject(alloc_allocator inner) {
    static std::optional<alloc::memory_resource> resource;
    static std::optional<alloc::resource_allocator> bridge;
    return bridge.emplace(&resource.emplace(inner)).c_allocator();
}
