// A standard allocator over an alloc_allocator.
#ifndef ALLOC_SHIM_CXX_ALLOCATOR_HPP
#define ALLOC_SHIM_CXX_ALLOCATOR_HPP

#include <alloc_shim/alloc.h>

#include <cstddef>
#include <limits>
#include <memory>
#include <new>
#include <tuple>
#include <type_traits>
#include <utility>

namespace alloc {

namespace detail {

inline void *allocate_bytes(alloc_allocator source, std::size_t size, std::size_t alignment) {
    // C++ wants a pointer even for nothing, and the contract has no empty blocks.
    void *block = alloc_reallocate(source, nullptr, size ? size : 1, alignment, 0, nullptr);
    if (!block) {
#ifdef __cpp_exceptions
        throw std::bad_alloc();
#else
        __builtin_abort();
#endif
    }
    return block;
}

inline void deallocate_bytes(alloc_allocator source, const volatile void *block,
                             std::size_t size) noexcept {
    alloc_deallocate(source, const_cast<void *>(block), size ? size : 1);
}

inline bool same(alloc_allocator a, alloc_allocator b) noexcept {
    return a.impl == b.impl || (a.impl && b.impl && a.impl->userdata == b.impl->userdata &&
                                a.impl->reallocate == b.impl->reallocate);
}

template <class T>
struct is_pair : std::false_type {};
template <class A, class B>
struct is_pair<std::pair<A, B>> : std::true_type {};

// The arguments that construct a T, with the allocator added where T takes one.
template <class T, class = void>
struct arguments_for {
    template <class Allocator, class... Args>
    static auto with([[maybe_unused]] const Allocator &allocator, Args &&...args) {
        if constexpr (!std::uses_allocator_v<T, Allocator>)
            return std::forward_as_tuple(std::forward<Args>(args)...);
        else if constexpr (std::is_constructible_v<T, std::allocator_arg_t, const Allocator &,
                                                   Args...>)
            return std::tuple<std::allocator_arg_t, const Allocator &, Args &&...>(
                std::allocator_arg, allocator, std::forward<Args>(args)...);
        else
            return std::forward_as_tuple(std::forward<Args>(args)..., allocator);
    }
};

// A pair takes no allocator itself, but its members may.
template <class T>
struct arguments_for<T, std::enable_if_t<is_pair<T>::value>> {
    template <class Member, class Allocator, class Tuple>
    static auto member(const Allocator &allocator, Tuple &&tuple) {
        return std::apply(
            [&](auto &&...args) {
                return arguments_for<std::remove_cv_t<Member>>::with(
                    allocator, std::forward<decltype(args)>(args)...);
            },
            std::forward<Tuple>(tuple));
    }
    template <class Allocator, class First, class Second>
    static auto with(const Allocator &allocator, std::piecewise_construct_t, First &&first,
                     Second &&second) {
        return std::make_tuple(
            std::piecewise_construct,
            member<typename T::first_type>(allocator, std::forward<First>(first)),
            member<typename T::second_type>(allocator, std::forward<Second>(second)));
    }
    template <class Allocator>
    static auto with(const Allocator &allocator) {
        return with(allocator, std::piecewise_construct, std::tuple<>(), std::tuple<>());
    }
    template <class Allocator, class First, class Second>
    static auto with(const Allocator &allocator, First &&first, Second &&second) {
        return with(allocator, std::piecewise_construct,
                    std::forward_as_tuple(std::forward<First>(first)),
                    std::forward_as_tuple(std::forward<Second>(second)));
    }
    template <class Allocator, class Pair>
    static auto with(const Allocator &allocator, Pair &&pair) {
        return with(allocator, std::get<0>(std::forward<Pair>(pair)),
                    std::get<1>(std::forward<Pair>(pair)));
    }
};

} // namespace detail

// Like std::pmr::polymorphic_allocator, it stays with its container on assignment and swap.
template <class T = void>
class allocator {
public:
    using value_type = T;
    template <class U>
    struct rebind {
        using other = allocator<U>;
    };

    allocator() = delete;
    constexpr allocator(alloc_allocator source) noexcept : source_(source) {}
    template <class U>
    constexpr allocator(const allocator<U> &other) noexcept : source_(other.c_allocator()) {}

    constexpr alloc_allocator c_allocator() const noexcept { return source_; }

    // Throws std::bad_array_new_length if the size overflows, and std::bad_alloc if memory runs
    // out.
    [[nodiscard]] T *allocate(std::size_t count) const {
        if (count > std::numeric_limits<std::size_t>::max() / element_size()) {
#ifdef __cpp_exceptions
            throw std::bad_array_new_length();
#else
            __builtin_abort();
#endif
        }
        return static_cast<T *>(
            detail::allocate_bytes(source_, count * element_size(), alignof(T)));
    }

    void deallocate(T *block, std::size_t count) const noexcept {
        detail::deallocate_bytes(source_, block, count * element_size());
    }

    // Hands this allocator to a U that uses one.
    template <class U, class... Args>
    void construct(U *place, Args &&...args) const {
        using plain = std::remove_cv_t<U>;
        std::apply(
            [place](auto &&...all) {
                ::new (static_cast<void *>(const_cast<plain *>(place)))
                    U(std::forward<decltype(all)>(all)...);
            },
            detail::arguments_for<plain>::with(*this, std::forward<Args>(args)...));
    }

    template <class U = T, class... Args>
    [[nodiscard]] U *new_(Args &&...args) const {
        auto release = [this](U *block) { allocator<U>(source_).deallocate(block, 1); };
        std::unique_ptr<U, decltype(release)> block(allocator<U>(source_).allocate(1), release);
        construct(block.get(), std::forward<Args>(args)...);
        return block.release();
    }

    // `object` must have the very type that new_ made, not a base of it. Null is ignored.
    template <class U>
    void delete_(U *object) const noexcept {
        if (!object)
            return;
        object->~U();
        allocator<U>(source_).deallocate(object, 1);
    }

private:
    static constexpr std::size_t element_size() noexcept {
        return sizeof(T);
    }

    alloc_allocator source_;
};

template <class T, class U>
bool operator==(const allocator<T> &a, const allocator<U> &b) noexcept {
    return detail::same(a.c_allocator(), b.c_allocator());
}

template <class T, class U>
bool operator!=(const allocator<T> &a, const allocator<U> &b) noexcept {
    return !(a == b);
}

// Converts to any alloc::allocator<T>, for a container that must never allocate.
inline const allocator<> terminating_allocator{alloc_terminating_allocator};

} // namespace alloc

#endif
