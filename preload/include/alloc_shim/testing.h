/* What gtest.hpp and catch2.hpp are made of, for use with any other test framework. There is
 * nothing to link. */
#ifndef ALLOC_SHIM_TESTING_H
#define ALLOC_SHIM_TESTING_H

#include <alloc_shim/hot_path.h>

#include <stdio.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Null without the shim, or with one that is older than this header. */
static inline const struct alloc_shim_hooks *alloc_shim_find_test_hooks(void) {
    const struct alloc_shim_hooks *hooks = alloc_shim_find_hooks();
    return hooks && hooks->size > offsetof(struct alloc_shim_hooks, assertion_end) ? hooks : NULL;
}

/* Findings now belong to this test, and every hot path warms up afresh. Unless ON_ERROR is given,
 * they no longer abort the program. */
static inline void alloc_shim_test_begin(const char *name) {
    const struct alloc_shim_hooks *hooks = alloc_shim_find_test_hooks();
    if (hooks)
        hooks->test_begin(name);
}

/* False, with the reason, if the test has findings that no assertion has reported. */
static inline bool alloc_shim_test_end(char *reason, size_t size) {
    const struct alloc_shim_hooks *hooks = alloc_shim_find_test_hooks();
    return !hooks || !hooks->test_end(reason, size);
}

/* Between these two the calling thread is on a hot path that has no warm-up and no budget. */
static inline void alloc_shim_assertion_begin(struct alloc_shim_assertion *assertion,
                                              const char *label) {
    const struct alloc_shim_hooks *hooks = alloc_shim_find_test_hooks();
    if (hooks)
        hooks->assertion_begin(assertion, label);
}

/* Right after that: the statement may make this many allocations, and as many frees. An older shim
 * allows none. */
static inline void alloc_shim_assertion_limit(size_t count) {
    const struct alloc_shim_hooks *hooks = alloc_shim_find_test_hooks();
    if (hooks && hooks->size > offsetof(struct alloc_shim_hooks, assertion_limit))
        hooks->assertion_limit(count);
}

/* False, with the reason, if there was a finding or if nothing could be checked. */
static inline bool alloc_shim_assertion_end(struct alloc_shim_assertion *assertion, char *reason,
                                            size_t size) {
    const struct alloc_shim_hooks *hooks = alloc_shim_find_test_hooks();
    if (hooks && hooks->assertion_end(assertion, reason, size))
        return false;
    if (hooks && hooks->active())
        return true;
    snprintf(reason, size, "alloc-shim is not active, so nothing was checked: %s",
             hooks                     ? "malloc does not reach it"
             : alloc_shim_find_hooks() ? "it is older than this program's headers"
                                       : "run this program under alloc-shim");
    return false;
}

#define ALLOC_SHIM_QUOTE(words) #words
#define ALLOC_SHIM_LABEL_AT(line) "assertion at " __FILE__ ":" ALLOC_SHIM_QUOTE(line)

#ifdef __cplusplus
}

namespace alloc_shim {

struct outcome {
    bool passed;
    char reason[2048];
};

/* An exception from `statement` ends the hot path and goes on to the caller. */
template <typename Statement>
outcome run_checked(const char *label, Statement statement, size_t limit = 0) {
    outcome result;
    result.reason[0] = '\0';
    struct guard {
        outcome &result;
        alloc_shim_assertion assertion;
        size_t room; /* 0 leaves the findings for the end of the test */
        ~guard() { result.passed = alloc_shim_assertion_end(&assertion, result.reason, room); }
    };
    {
        guard open{result, {}, 0};
        alloc_shim_assertion_begin(&open.assertion, label);
        alloc_shim_assertion_limit(limit);
        statement();
        open.room = sizeof result.reason;
    }
    return result;
}

template <typename Count>
size_t as_limit(Count count) {
    return count > 0 ? static_cast<size_t>(count) : 0;
}

} // namespace alloc_shim

#define ALLOC_SHIM_RUN_WITHIN(count, ...)                                                          \
    ::alloc_shim::run_checked(                                                                     \
        ALLOC_SHIM_LABEL_AT(__LINE__), [&] { __VA_ARGS__; }, ::alloc_shim::as_limit(count))
#define ALLOC_SHIM_RUN_CHECKED(...) ALLOC_SHIM_RUN_WITHIN(0, __VA_ARGS__)
#endif

#endif
