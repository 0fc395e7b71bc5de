#include "subject.hpp"

#include <alloc_shim/gtest.hpp>

TEST(Path, Clean) {
    ten_blocks(0);
}

TEST(Path, WarmsUp) {
    ten_blocks(1);
}

TEST(Path, Dirty) {
    ten_blocks(10);
}

TEST(Path, WarmsUpAgain) {
    ten_blocks(2);
}

TEST(Path, DirtyThread) {
    dirty_thread();
}

TEST(Statement, Clean) {
    int first = 0;
    int second = 0;
    ALLOC_SHIM_EXPECT_NO_ALLOCATION(first = 1, second = 2);
    if (first + second == 3)
        ALLOC_SHIM_ASSERT_NO_ALLOCATION(ten_blocks(0));
    else
        FAIL();
}

TEST(Statement, Dirty) {
    const alloc_shim::allow_scope outer;
    ALLOC_SHIM_EXPECT_NO_ALLOCATION(allocate()) << "own words";
    ALLOC_SHIM_ASSERT_NO_ALLOCATION(allocate());
    puts("went on");
}

TEST(Limit, Within) {
    ALLOC_SHIM_EXPECT_ALLOCATIONS_AT_MOST(2, allocate(), allocate());
    ALLOC_SHIM_ASSERT_ALLOCATIONS_AT_MOST(0, ten_blocks(0));
}

TEST(Limit, Past) {
    ALLOC_SHIM_ASSERT_ALLOCATIONS_AT_MOST(1, free(opaque(calloc(1, 7))), allocate());
    puts("went on");
}

TEST(Statement, AfterOthers) {
    dirty_thread();
    ALLOC_SHIM_EXPECT_NO_ALLOCATION(free(opaque(calloc(1, 7))));
}

TEST(Statement, Throws) {
    EXPECT_THROW(ALLOC_SHIM_EXPECT_NO_ALLOCATION(throws()), std::runtime_error);
}

TEST(Statement, Sleeps) {
    ALLOC_SHIM_EXPECT_NO_ALLOCATION(usleep(1));
}

TEST(Death, Survives) {
    EXPECT_DEATH(ten_blocks(10), "");
}

TEST(Death, DiesDirty) {
    EXPECT_DEATH((ten_blocks(10), abort()), "");
}

TEST(Death, Asserts) {
    EXPECT_DEATH(
        {
            ALLOC_SHIM_EXPECT_NO_ALLOCATION(ALLOCATE_IF(true));
            abort();
        },
        "");
}

TEST(Death, DiesClean) {
    EXPECT_DEATH((ten_blocks(0), abort()), "");
}
