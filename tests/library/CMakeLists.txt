include(CheckCSourceCompiles)
find_library(CMOCKA_LIBRARY cmocka)
set(CMAKE_REQUIRED_LINK_OPTIONS -fsanitize=address,undefined)
check_c_source_compiles("int main(void) { return 0; }" SANITIZERS_LINK)
if(NOT CMOCKA_LIBRARY OR NOT SANITIZERS_LINK)
    unset(SANITIZERS_LINK CACHE)
    message(WARNING "The library's tests need cmocka and the compiler's sanitizers, and will fail until both are there.")
    add_test(NAME library.needs_cmocka_and_sanitizers COMMAND false)
    return()
endif()

set(CMAKE_CXX_STANDARD 17)
add_compile_options(-UNDEBUG)

# The same sources again under the sanitizers, which cannot share a build.
get_target_property(library_sources alloc_objects SOURCES)
list(TRANSFORM library_sources PREPEND ${PROJECT_SOURCE_DIR}/lib/)
add_library(library_plain ALIAS alloc_internal)
foreach(variant address thread)
    add_library(library_${variant} STATIC ${library_sources})
    target_include_directories(library_${variant} PUBLIC ${PROJECT_SOURCE_DIR}/lib ${PROJECT_SOURCE_DIR}/lib/include)
    target_compile_options(library_${variant} PUBLIC -fsanitize=${variant},undefined -fno-sanitize-recover=all -O1)
    target_link_options(library_${variant} PUBLIC -fsanitize=${variant},undefined)
endforeach()

foreach(variant plain address thread)
    add_library(subjects_${variant} STATIC subjects.c resource_subject.cpp)
    target_link_libraries(subjects_${variant} PUBLIC library_${variant} ${CMOCKA_LIBRARY} pthread)
    foreach(source conformance.c random_operations.c helpers.c layers.c debug.c cxx.cpp)
        cmake_path(GET source STEM name)
        add_executable(${name}_${variant} ${source})
        target_link_libraries(${name}_${variant} PRIVATE subjects_${variant})
        # Older sanitizer runtimes fail at random where the kernel randomises addresses widely.
        add_test(NAME library.${name}.${variant} COMMAND sh -c "setarch -R true 2>/dev/null && exec setarch -R \"$0\"; exec \"$0\""
                 $<TARGET_FILE:${name}_${variant}>)
        set_tests_properties(library.${name}.${variant} PROPERTIES ENVIRONMENT
                             "ASAN_OPTIONS=allocator_may_return_null=1;TSAN_OPTIONS=allocator_may_return_null=1")
    endforeach()
endforeach()

# jemalloc becomes the malloc of these two, so they are separate programs.
foreach(name conformance random_operations)
    add_executable(${name}_jemalloc ${name}.c subjects.c resource_subject.cpp)
    target_compile_definitions(${name}_jemalloc PRIVATE WITH_JEMALLOC)
    target_link_libraries(${name}_jemalloc PRIVATE alloc_internal alloc_shim::jemalloc ${CMOCKA_LIBRARY})
    add_test(NAME library.${name}.jemalloc COMMAND ${name}_jemalloc)
endforeach()
