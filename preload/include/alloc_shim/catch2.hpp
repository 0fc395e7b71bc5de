/* For Catch2, version 2 or 3. Include it in any file of a test program: a finding then fails the
 * test case that made it, and each run through a test case gets a fresh warm-up. */
#ifndef ALLOC_SHIM_CATCH2_HPP
#define ALLOC_SHIM_CATCH2_HPP

#include <alloc_shim/testing.h>

/* Each version can be installed, or copied into a project as one header. */
#if !defined(TWOBLUECUBES_SINGLE_INCLUDE_CATCH_HPP_INCLUDED) &&                                    \
    !defined(CATCH_AMALGAMATED_HPP_INCLUDED)
#if __has_include(<catch_amalgamated.hpp>) && !defined(CATCH_TEST_MACROS_HPP_INCLUDED)
#include <catch_amalgamated.hpp>
#elif __has_include(<catch2/catch_test_macros.hpp>)
#include <catch2/catch_test_case_info.hpp>
#include <catch2/catch_test_macros.hpp>
#include <catch2/reporters/catch_reporter_event_listener.hpp>
#include <catch2/reporters/catch_reporter_registrars.hpp>
#else
#ifndef CATCH_CONFIG_EXTERNAL_INTERFACES
#define CATCH_CONFIG_EXTERNAL_INTERFACES
#endif
#if __has_include(<catch2/catch.hpp>)
#include <catch2/catch.hpp>
#else
#include <catch.hpp>
#endif
#endif
#endif

#ifndef TWOBLUECUBES_SINGLE_INCLUDE_CATCH_HPP_INCLUDED
#define ALLOC_SHIM_CATCH_LISTENER ::Catch::EventListenerBase
#define ALLOC_SHIM_CATCH_3
#elif defined(CATCH_CONFIG_EXTERNAL_INTERFACES)
#define ALLOC_SHIM_CATCH_LISTENER ::Catch::TestEventListenerBase
#endif

namespace alloc_shim {

/* Version 2 hides its listeners from a file that has included it first. Unless some other file has
 * them, the linker then names this function as missing. */
bool include_alloc_shim_catch2_hpp_before_catch_hpp();

#ifdef ALLOC_SHIM_CATCH_LISTENER
class catch_listener : public ALLOC_SHIM_CATCH_LISTENER {
    using base = ALLOC_SHIM_CATCH_LISTENER;
    unsigned depth = 0;

public:
    using base::base;

    void sectionStarting(const ::Catch::SectionInfo &section) override {
        base::sectionStarting(section);
        if (depth++ == 0)
            alloc_shim_test_begin(section.name.c_str());
    }

    /* The outermost section is the test case, whose result is not settled yet. */
    void sectionEnded(const ::Catch::SectionStats &stats) override {
        outcome result;
        if (--depth == 0 && !alloc_shim_test_end(result.reason, sizeof result.reason)) {
            /* Never completed with a reaction, which could throw through the framework. */
            ::Catch::AssertionReaction reaction;
            ::Catch::getResultCapture().handleMessage(
                {"alloc-shim", stats.sectionInfo.lineInfo, "",
                 ::Catch::ResultDisposition::ContinueOnFailure},
                ::Catch::ResultWas::ExplicitFailure, result.reason, reaction);
            /* The section's counts are made already, and the reporters get them next. Version 3
             * leaves a section without assertions out of its JUnit. */
            const_cast<::Catch::SectionStats &>(stats).assertions.failed++;
        }
        base::sectionEnded(stats);
    }
};

// NOLINTNEXTLINE(misc-definitions-in-headers): weak, so that a file without listeners can call it
__attribute__((weak)) bool include_alloc_shim_catch2_hpp_before_catch_hpp() {
#ifdef ALLOC_SHIM_CATCH_3
    static const ::Catch::ListenerRegistrar<catch_listener> registrar("alloc-shim");
#else
    static const ::Catch::ListenerRegistrar<catch_listener> registrar;
#endif
    return true;
}
#endif

static const bool catch_listener_is_installed __attribute__((unused)) =
    include_alloc_shim_catch2_hpp_before_catch_hpp();

} // namespace alloc_shim

/* Where Catch2 is set to prefix its macros, the short names may be another library's. */
#ifdef CATCH_INFO
#define ALLOC_SHIM_CATCH_INFO CATCH_INFO
#else
#define ALLOC_SHIM_CATCH_INFO INFO
#endif
#ifdef CATCH_CHECK
#define ALLOC_SHIM_CATCH_CHECK CATCH_CHECK
#define ALLOC_SHIM_CATCH_REQUIRE CATCH_REQUIRE
#else
#define ALLOC_SHIM_CATCH_CHECK CHECK
#define ALLOC_SHIM_CATCH_REQUIRE REQUIRE
#endif

#define ALLOC_SHIM_CATCH(check, name, count, words, ...)                                           \
    do {                                                                                           \
        const ::alloc_shim::outcome alloc_shim_result = ALLOC_SHIM_RUN_WITHIN(count, __VA_ARGS__); \
        const bool name = alloc_shim_result.passed;                                                \
        ALLOC_SHIM_CATCH_INFO(words << "\n" << alloc_shim_result.reason);                          \
        check(name);                                                                               \
    } while (false)

/* These also fail if the shim is not active. */
#define ALLOC_SHIM_CHECK_NO_ALLOCATION(...)                                                        \
    ALLOC_SHIM_CATCH(ALLOC_SHIM_CATCH_CHECK, no_allocation, 0, #__VA_ARGS__, __VA_ARGS__)
#define ALLOC_SHIM_REQUIRE_NO_ALLOCATION(...)                                                      \
    ALLOC_SHIM_CATCH(ALLOC_SHIM_CATCH_REQUIRE, no_allocation, 0, #__VA_ARGS__, __VA_ARGS__)
/* The statement may make `count` allocations, and as many frees. */
#define ALLOC_SHIM_CHECK_ALLOCATIONS_AT_MOST(count, ...)                                           \
    ALLOC_SHIM_CATCH(ALLOC_SHIM_CATCH_CHECK, within_limit, count, #__VA_ARGS__, __VA_ARGS__)
#define ALLOC_SHIM_REQUIRE_ALLOCATIONS_AT_MOST(count, ...)                                         \
    ALLOC_SHIM_CATCH(ALLOC_SHIM_CATCH_REQUIRE, within_limit, count, #__VA_ARGS__, __VA_ARGS__)

#endif
