add_compile_options(${ALLOC_SHIM_STRICT})

add_library(alloc_objects OBJECT
    allocators/adapters.c allocators/buffer.c allocators/default.c allocators/malloc_family.c
    allocators/terminating.c
    core/contract.c core/layer.c core/object.c
    debug/address_map.c debug/checks.c debug/debug.c debug/guard_pages.c debug/quarantine.c
    debug/records.c
    helpers/array.c helpers/current.c helpers/error.c helpers/memory.c helpers/pool.c
    helpers/text.c helpers/unsized.c
    layers/aborting.c layers/failing.c layers/limit.c layers/reclaim.c layers/size_keeping.c
    support/block_table.c support/complain.c support/pages.c)
target_include_directories(alloc_objects PUBLIC . include)
target_compile_options(alloc_objects PRIVATE -fno-plt -fno-semantic-interposition)

# With the private headers and symbols, for the shim and the tests.
add_library(alloc_internal STATIC)
target_link_libraries(alloc_internal PUBLIC alloc_objects)

function(alloc_shim_public_library target name)
    add_library(alloc_shim::${name} ALIAS ${target})
    target_include_directories(${target} PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
                               $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
    set_target_properties(${target} PROPERTIES EXPORT_NAME ${name})
    install(TARGETS ${target} EXPORT alloc_shim)
endfunction()

add_library(alloc_shim_alloc SHARED $<TARGET_OBJECTS:alloc_objects>)
set_target_properties(alloc_shim_alloc PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
alloc_shim_public_library(alloc_shim_alloc alloc)
install(DIRECTORY include/ TYPE INCLUDE)

# Static, so that jemalloc becomes a direct dependency of the program and comes before the C library.
find_path(JEMALLOC_INCLUDE_DIR jemalloc/jemalloc.h)
find_library(JEMALLOC_LIBRARY jemalloc)
if(JEMALLOC_INCLUDE_DIR AND JEMALLOC_LIBRARY)
    add_library(alloc_shim_jemalloc STATIC allocators/jemalloc.c)
    target_include_directories(alloc_shim_jemalloc PRIVATE . ${JEMALLOC_INCLUDE_DIR})
    target_compile_options(alloc_shim_jemalloc PRIVATE -fno-plt)
    target_link_libraries(alloc_shim_jemalloc PUBLIC alloc_shim_alloc ${JEMALLOC_LIBRARY})
    alloc_shim_public_library(alloc_shim_jemalloc jemalloc)
endif()
