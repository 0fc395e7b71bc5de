cmake_minimum_required(VERSION 3.22)
project(alloc_shim VERSION 1.0.0 LANGUAGES C ASM
        DESCRIPTION "Asserts that hot paths never allocate, and checks the heap, without a rebuild")

option(ALLOC_SHIM_PRELOAD "Build the shared object and the launcher, not just the library" ON)
option(ALLOC_SHIM_BUNDLE_JEMALLOC "Link jemalloc into the shared object if its archive exists" ON)
option(ALLOC_SHIM_WARNINGS_AS_ERRORS "For development" OFF)
option(ALLOC_SHIM_SANITIZE "For the tests: sanitizers in the launcher and the inspector" OFF)

if(PROJECT_IS_TOP_LEVEL)
    option(BUILD_TESTING "Build the tests" ON)
    if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
        set(CMAKE_BUILD_TYPE RelWithDebInfo CACHE STRING "" FORCE)
    endif()
endif()

include(GNUInstallDirs)
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_EXTENSIONS ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
add_compile_definitions(_GNU_SOURCE)
add_compile_options("$<$<COMPILE_LANGUAGE:C,CXX>:-Wall;-Wextra>")

# For lib/ and preload/, and not for the tests, some of which have bugs on purpose.
set(ALLOC_SHIM_STRICT -Wshadow -Wstrict-prototypes -Wvla -Wundef)
if(ALLOC_SHIM_WARNINGS_AS_ERRORS)
    list(APPEND ALLOC_SHIM_STRICT -Werror)
endif()

add_subdirectory(lib)
if(ALLOC_SHIM_PRELOAD)
    add_subdirectory(preload)
endif()
include(scripts/cmake/add_test.cmake)

if(PROJECT_IS_TOP_LEVEL)
    include(scripts/cmake/package.cmake)
    if(BUILD_TESTING AND ALLOC_SHIM_PRELOAD)
        enable_testing()
        add_subdirectory(tests)
    endif()
endif()
