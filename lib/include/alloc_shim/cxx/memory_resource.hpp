// Bridges to and from std::pmr. Neither can be copied: users hold their addresses.
#ifndef ALLOC_SHIM_CXX_MEMORY_RESOURCE_HPP
#define ALLOC_SHIM_CXX_MEMORY_RESOURCE_HPP

#include <alloc_shim/cxx/allocator.hpp>

#if __has_include(<memory_resource>)
#include <algorithm>
#include <cstring>
#include <memory_resource>

namespace alloc {

// An allocator as a std::pmr::memory_resource.
class memory_resource final : public std::pmr::memory_resource {
public:
    explicit memory_resource(allocator<> source) noexcept : source_(source.c_allocator()) {}
    memory_resource(const memory_resource &) = delete;
    memory_resource &operator=(const memory_resource &) = delete;

    alloc_allocator c_allocator() const noexcept { return source_; }

private:
    void *do_allocate(std::size_t size, std::size_t alignment) override {
        return detail::allocate_bytes(source_, size, alignment);
    }
    void do_deallocate(void *block, std::size_t size, std::size_t) override {
        detail::deallocate_bytes(source_, block, size);
    }
    bool do_is_equal(const std::pmr::memory_resource &other) const noexcept override {
#ifdef __cpp_rtti
        const auto *bridge = dynamic_cast<const memory_resource *>(&other);
        return bridge && detail::same(source_, bridge->source_);
#else
        return this == &other;
#endif
    }

    alloc_allocator source_;
};

// A std::pmr::memory_resource as an allocator. A resource wants the alignment back at release and
// the contract does not pass it, so each block is preceded by its alignment.
class resource_allocator {
public:
    explicit resource_allocator(std::pmr::memory_resource *resource) noexcept
        : impl_{resource, reallocate} {}
    resource_allocator(const resource_allocator &) = delete;
    resource_allocator &operator=(const resource_allocator &) = delete;

    alloc_allocator c_allocator() const noexcept { return {&impl_}; }

private:
    static char *allocate(std::pmr::memory_resource *resource, std::size_t size,
                          std::size_t alignment) noexcept {
        constexpr std::size_t largest = std::numeric_limits<std::ptrdiff_t>::max() / 2;
        if (size > largest || alignment > largest)
            return nullptr;
        char *block = nullptr;
#ifdef __cpp_exceptions
        try {
            block = static_cast<char *>(resource->allocate(size + alignment, alignment));
        } catch (...) { // nothing may be thrown through a C caller
            return nullptr;
        }
#else
        block = static_cast<char *>(resource->allocate(size + alignment, alignment));
#endif
        std::memcpy(block + alignment - sizeof alignment, &alignment, sizeof alignment);
        return block + alignment;
    }

    static void *reallocate(void *userdata, void *block, std::size_t size, std::size_t alignment,
                            std::size_t previous_size, std::size_t *granted) {
        auto *resource = static_cast<std::pmr::memory_resource *>(userdata);
        char *result =
            size ? allocate(resource, size, std::max(alignment, sizeof alignment)) : nullptr;
        if (size && !result)
            return nullptr;
        if (char *old = static_cast<char *>(block)) {
            if (result)
                std::memcpy(result, old, std::min(size, previous_size));
            std::memcpy(&alignment, old - sizeof alignment, sizeof alignment);
            resource->deallocate(old - alignment, previous_size + alignment, alignment);
        }
        if (granted)
            *granted = size;
        return result;
    }

    alloc_impl impl_;
};

} // namespace alloc
#endif

#endif
