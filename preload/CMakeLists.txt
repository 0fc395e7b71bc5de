include(machine/choice.cmake)

find_library(DW_LIBRARY dw)
find_library(ELF_LIBRARY elf)
find_library(IBERTY_LIBRARY iberty)
if(NOT (JEMALLOC_LIBRARY AND DW_LIBRARY AND ELF_LIBRARY AND IBERTY_LIBRARY))
    message(FATAL_ERROR "The shim needs jemalloc, elfutils and libiberty. On Debian and Ubuntu:\n"
                        "  apt-get install libjemalloc-dev libdw-dev libiberty-dev\n"
                        "On Fedora:\n  dnf install jemalloc-devel elfutils-devel binutils-devel")
endif()

# These run inside other programs' heap calls, so no enclosing project's flags may instrument them.
add_compile_options("$<$<COMPILE_LANGUAGE:C>:${ALLOC_SHIM_STRICT};-fvisibility=hidden;-fno-plt;-ffunction-sections;-fdata-sections;-fno-lto>"
                    "$<$<COMPILE_LANGUAGE:C>:-fasynchronous-unwind-tables;-fno-sanitize=all;-U_FORTIFY_SOURCE>")
add_link_options(-fno-sanitize=all)
include_directories(. include ${JEMALLOC_INCLUDE_DIR})
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

# What the programs share.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS common/*.c verdict/*.c)
add_library(alloc_shim_common STATIC ${sources})
target_link_libraries(alloc_shim_common PUBLIC alloc_internal)
target_include_directories(alloc_shim_common INTERFACE .)

file(GLOB sources CONFIGURE_DEPENDS elf/*.c)
add_library(alloc_shim_elf STATIC ${sources})
target_link_libraries(alloc_shim_elf PUBLIC alloc_shim_common ${DW_LIBRARY} ${ELF_LIBRARY})
add_subdirectory(machine)

add_subdirectory(inspector)
add_subdirectory(shim)
add_subdirectory(host)
add_subdirectory(launcher)

add_library(alloc_shim_hot_path INTERFACE)
add_library(alloc_shim::hot_path ALIAS alloc_shim_hot_path)
set_target_properties(alloc_shim_hot_path PROPERTIES EXPORT_NAME hot_path)
target_include_directories(alloc_shim_hot_path INTERFACE $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
                           $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)

install(TARGETS alloc_shim_hot_path EXPORT alloc_shim)
install(DIRECTORY include/ TYPE INCLUDE)
