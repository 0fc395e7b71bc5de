#include <alloc_shim/alloc.hpp>
#include <alloc_shim/debug.h>
#include <alloc_shim/failing.h>

#include <map>
#include <stdexcept>
#include <string>
#include <vector>

#include "subjects.h"

namespace {

using string = std::basic_string<char, std::char_traits<char>, alloc::allocator<char>>;
template <class T>
using vector = std::vector<T, alloc::allocator<T>>;

struct base {
    virtual ~base() = default;
};
struct alignas(256) derived : base {};

static_assert(!std::is_default_constructible_v<alloc::allocator<int>>);
static_assert(std::is_same_v<std::allocator_traits<alloc::allocator<>>::rebind_alloc<int>,
                             alloc::allocator<int>>);
static_assert(!std::is_constructible_v<alloc::unique_ptr<base>, alloc::unique_ptr<derived>>);

const char *const long_text = "too long for a string to hold without allocating";
alloc_allocator strict;

std::size_t live_blocks() {
    return alloc_debug_each_block(strict, nullptr, nullptr);
}

template <class Exception, class Action>
bool throws(Action action) {
    try {
        action();
    } catch (const Exception &) {
        return true;
    }
    return false;
}

void equality(void **) {
    const alloc_impl twin = *strict.impl;
    assert_true(alloc::allocator<int>(strict) == alloc::allocator<>(alloc_allocator{&twin}));
    assert_true(alloc::allocator<int>(strict) != alloc::terminating_allocator);
    assert_ptr_equal(alloc::allocator<char>(alloc::allocator<int>(strict)).c_allocator().impl,
                     strict.impl);
}

void alignment_and_failure(void **) {
    alloc::allocator<derived> wide(strict);
    derived *blocks = wide.allocate(3);
    assert_int_equal(reinterpret_cast<std::uintptr_t>(blocks) % 256, 0);
    wide.deallocate(blocks, 3);
    wide.deallocate(wide.allocate(0), 0);
    assert_true(throws<std::bad_array_new_length>([&] { (void)wide.allocate(SIZE_MAX / 100); }));
    assert_true(throws<std::bad_alloc>([&] { (void)wide.allocate(SIZE_MAX / 256); }));
}

void ownership(void **) {
    struct refuses {
        refuses() { throw std::runtime_error("no"); }
    };
    assert_true(throws<std::runtime_error>([] { alloc::allocate_unique<refuses>(strict); }));
    alloc::unique_ptr<const string> owner;
    owner = alloc::allocate_unique<string>(strict, long_text);
    assert_true(*owner == long_text && live_blocks() == 2);
    owner.reset();
    alloc::allocator<> source(strict);
    source.delete_(source.new_<derived>());
}

void containers_pass_it_on_and_survive_each_failure(void **) {
    alloc_failing_config config{};
    for (bool failed = true; failed;) {
        config.fail_at++;
        alloc_allocator failing = alloc_failing_create(strict, &config);
        failed = throws<std::bad_alloc>([&] {
            vector<string> texts(failing);
            texts.emplace_back(long_text);
            texts.push_back(texts[0]);
            std::map<string, vector<int>, std::less<>,
                     alloc::allocator<std::pair<const string, vector<int>>>>
                map(failing);
            map[texts[1]].push_back(1);
            assert_true(map.begin()->second.get_allocator() == texts[0].get_allocator());
            alloc::memory_resource resource(failing);
            std::pmr::vector<std::pmr::string>(&resource).emplace_back(long_text);
        });
        assert_int_equal(live_blocks(), 0);
        alloc_destroy(failing);
    }
    assert_int_equal(config.fail_at, 10);
}

void binding(void **) {
    struct callable {
        int operator()(int add) & { return 10 + add; }
        int operator()(int add) const & { return 20 + add; }
        int operator()(int add) && { return 30 + add; }
        int operator()(int add) const && { return 40 + add; }
    };
    alloc::bind_allocator bound(strict, callable{});
    using type = decltype(bound);
    assert_true(bound(1) == 11 && std::as_const(bound)(1) == 21);
    assert_true(static_cast<type &&>(bound)(1) == 31 && static_cast<const type &&>(bound)(1) == 41);
    assert_true(bound.get_allocator() == alloc::allocator<>(strict));
    assert_int_equal(alloc::bind_allocator(alloc::terminating_allocator, 5).query([](int value) {
        return value * 2;
    }),
                     10);
}

void terminating(void **) {
    assert_aborts([] { vector<int>(alloc::terminating_allocator).push_back(1); }, "terminating");
}

int set_up(void **) {
    return !(strict = strict_create()).impl;
}

int tear_down(void **) {
    strict_destroy(strict);
    return 0;
}

} // namespace

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main() {
    const CMUnitTest tests[] = {
        TEST(equality),  TEST(alignment_and_failure),
        TEST(ownership), TEST(containers_pass_it_on_and_survive_each_failure),
        TEST(binding),   TEST(terminating)};
    return cmocka_run_group_tests(tests, nullptr, nullptr);
}
