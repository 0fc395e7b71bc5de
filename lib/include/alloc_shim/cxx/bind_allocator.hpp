// An object, usually a callable, together with the allocator that work on its behalf should use.
#ifndef ALLOC_SHIM_CXX_BIND_ALLOCATOR_HPP
#define ALLOC_SHIM_CXX_BIND_ALLOCATOR_HPP

#include <alloc_shim/cxx/allocator.hpp>

#include <functional>

namespace alloc {

template <class T, class Allocator = allocator<>>
class bind_allocator {
public:
    using allocator_type = Allocator;

    template <class U>
    constexpr bind_allocator(Allocator source, U &&object)
        : allocator_(std::move(source)), object_(std::forward<U>(object)) {}

    constexpr allocator_type get_allocator() const noexcept { return allocator_; }

    template <class Query>
    constexpr std::invoke_result_t<Query, const T &> query(Query &&question) const {
        return std::invoke(std::forward<Query>(question), object_);
    }

    template <class... Args>
    constexpr std::invoke_result_t<T &, Args...>
    operator()(Args &&...args) &noexcept(std::is_nothrow_invocable_v<T &, Args...>) {
        return std::invoke(object_, std::forward<Args>(args)...);
    }
    template <class... Args>
    constexpr std::invoke_result_t<const T &, Args...>
    operator()(Args &&...args) const &noexcept(std::is_nothrow_invocable_v<const T &, Args...>) {
        return std::invoke(object_, std::forward<Args>(args)...);
    }
    template <class... Args>
    constexpr std::invoke_result_t<T, Args...>
    operator()(Args &&...args) &&noexcept(std::is_nothrow_invocable_v<T, Args...>) {
        return std::invoke(std::move(object_), std::forward<Args>(args)...);
    }
    template <class... Args>
    constexpr std::invoke_result_t<const T, Args...>
    operator()(Args &&...args) const &&noexcept(std::is_nothrow_invocable_v<const T, Args...>) {
        return std::invoke(static_cast<const T &&>(object_), std::forward<Args>(args)...);
    }

private:
    Allocator allocator_;
    T object_;
};

template <class Allocator, class T>
bind_allocator(Allocator, T) -> bind_allocator<T, Allocator>;
template <class T>
bind_allocator(alloc_allocator, T) -> bind_allocator<T>;

} // namespace alloc

#endif
