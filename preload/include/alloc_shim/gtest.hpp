/* For GoogleTest. Include it in any file of a test program: a finding then fails the test that made
 * it, and each test gets a fresh warm-up. */
#ifndef ALLOC_SHIM_GTEST_HPP
#define ALLOC_SHIM_GTEST_HPP

#include <alloc_shim/testing.h>

#include <gtest/gtest.h>
#include <string>

namespace alloc_shim {

class gtest_listener : public ::testing::EmptyTestEventListener {
public:
    void OnTestStart(const ::testing::TestInfo &test) override {
        alloc_shim_test_begin((std::string(test.test_suite_name()) + "." + test.name()).c_str());
    }

    /* Listeners hear of a test's end in reverse order, so the printer still sees this failure. */
    void OnTestEnd(const ::testing::TestInfo &test) override {
        outcome result;
        if (!alloc_shim_test_end(result.reason, sizeof result.reason))
            ADD_FAILURE_AT(test.file(), test.line()) << result.reason;
    }
};

/* The listener must come after those that main adds, such as the printer of --gtest_brief. */
class gtest_environment : public ::testing::Environment {
    bool is_listening = false;

public:
    static bool install() {
        static const bool installed = ::testing::AddGlobalTestEnvironment(new gtest_environment);
        return installed;
    }

    void SetUp() override {
        if (!is_listening)
            ::testing::UnitTest::GetInstance()->listeners().Append(new gtest_listener);
        is_listening = true;
    }
};

static const bool gtest_is_joined __attribute__((unused)) = gtest_environment::install();

inline ::testing::AssertionResult as_gtest_result(const outcome &result) {
    return result.passed ? ::testing::AssertionSuccess()
                         : ::testing::AssertionFailure() << result.reason;
}

} // namespace alloc_shim

#define ALLOC_SHIM_GTEST(fail, count, words, ...)                                                  \
    switch (0)                                                                                     \
    default:                                                                                       \
        if (const ::testing::AssertionResult alloc_shim_result =                                   \
                ::alloc_shim::as_gtest_result(ALLOC_SHIM_RUN_WITHIN(count, __VA_ARGS__))) {        \
        } else                                                                                     \
            fail() << "Expected " words "\n" << alloc_shim_result.message() << "\n"

/* These also fail if the shim is not active. More text can follow them with <<. */
#define ALLOC_SHIM_EXPECT_NO_ALLOCATION(...)                                                       \
    ALLOC_SHIM_GTEST(ADD_FAILURE, 0, "no allocation in: " #__VA_ARGS__, __VA_ARGS__)
#define ALLOC_SHIM_ASSERT_NO_ALLOCATION(...)                                                       \
    ALLOC_SHIM_GTEST(GTEST_FAIL, 0, "no allocation in: " #__VA_ARGS__, __VA_ARGS__)
/* The statement may make `count` allocations, and as many frees. */
#define ALLOC_SHIM_EXPECT_ALLOCATIONS_AT_MOST(count, ...)                                          \
    ALLOC_SHIM_GTEST(ADD_FAILURE, count, "at most " #count " allocations in: " #__VA_ARGS__,       \
                     __VA_ARGS__)
#define ALLOC_SHIM_ASSERT_ALLOCATIONS_AT_MOST(count, ...)                                          \
    ALLOC_SHIM_GTEST(GTEST_FAIL, count, "at most " #count " allocations in: " #__VA_ARGS__,        \
                     __VA_ARGS__)

#endif
