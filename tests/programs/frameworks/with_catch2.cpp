#include "subject.hpp"

#undef CHECK
#include <alloc_shim/catch2.hpp>

TEST_CASE("Path.Clean") {
    ten_blocks(0);
}

TEST_CASE("Path.WarmsUp") {
    ten_blocks(1);
}

TEST_CASE("Path.Dirty") {
    ten_blocks(10);
}

TEST_CASE("Path.WarmsUpAgain") {
    SECTION("once") {
        ten_blocks(2);
    }
    SECTION("twice") {
        ten_blocks(2);
    }
}

TEST_CASE("Path.DirtyThread") {
    dirty_thread();
}

TEST_CASE("Statement.Clean") {
    int first = 0;
    int second = 0;
    ALLOC_SHIM_CHECK_NO_ALLOCATION(first = 1, second = 2);
    ALLOC_SHIM_REQUIRE_NO_ALLOCATION(ten_blocks(0));
    REQUIRE(first + second == 3);
}

TEST_CASE("Statement.Dirty") {
    const alloc_shim::allow_scope outer;
    INFO("own words");
    ALLOC_SHIM_CHECK_NO_ALLOCATION(allocate());
    ALLOC_SHIM_REQUIRE_NO_ALLOCATION(allocate());
    puts("went on");
}

TEST_CASE("Statement.Throws") {
    const auto run = [] { ALLOC_SHIM_CHECK_NO_ALLOCATION(throws()); };
    CHECK_THROWS_AS(run(), std::runtime_error);
}

TEST_CASE("Statement.Sleeps") {
    ALLOC_SHIM_CHECK_NO_ALLOCATION(usleep(1));
}

TEST_CASE("Limit.Within") {
    ALLOC_SHIM_CHECK_ALLOCATIONS_AT_MOST(2, allocate(), allocate());
    ALLOC_SHIM_REQUIRE_ALLOCATIONS_AT_MOST(0, ten_blocks(0));
}

TEST_CASE("Limit.Past") {
    ALLOC_SHIM_REQUIRE_ALLOCATIONS_AT_MOST(1, free(opaque(calloc(1, 7))), allocate());
    puts("went on");
}
