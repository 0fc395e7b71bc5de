// The C++17 face of the allocator contract.
#ifndef ALLOC_SHIM_ALLOC_HPP
#define ALLOC_SHIM_ALLOC_HPP

#include <alloc_shim/cxx/allocator.hpp>
#include <alloc_shim/cxx/bind_allocator.hpp>
#include <alloc_shim/cxx/memory_resource.hpp>
#include <alloc_shim/cxx/unique_ptr.hpp>

#endif
