// Sole ownership of an object that came from an allocator.
#ifndef ALLOC_SHIM_CXX_UNIQUE_PTR_HPP
#define ALLOC_SHIM_CXX_UNIQUE_PTR_HPP

#include <alloc_shim/cxx/allocator.hpp>

namespace alloc {

// It deletes exactly a T. There is no conversion to a base class's deleter, so a block can never be
// released with the size of a base.
template <class T>
class alloc_deleter {
public:
    // For an empty pointer.
    constexpr alloc_deleter() noexcept : allocator_(alloc_allocator{}) {}
    constexpr alloc_deleter(allocator<> source) noexcept : allocator_(source) {}
    template <class U, class = std::enable_if_t<std::is_same_v<const U, T>>>
    constexpr alloc_deleter(const alloc_deleter<U> &other) noexcept
        : allocator_(other.get_allocator()) {}

    constexpr allocator<> get_allocator() const noexcept { return allocator_; }
    void operator()(T *object) const noexcept { allocator_.delete_(object); }

private:
    allocator<> allocator_;
};

template <class T>
using unique_ptr = std::unique_ptr<T, alloc_deleter<T>>;

template <class T, class... Args>
unique_ptr<T> allocate_unique(allocator<> source, Args &&...args) {
    static_assert(!std::is_array_v<T>, "use a container for arrays");
    return unique_ptr<T>(source.new_<T>(std::forward<Args>(args)...), alloc_deleter<T>(source));
}

} // namespace alloc

#endif
