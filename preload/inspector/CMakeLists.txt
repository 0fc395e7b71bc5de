# The launcher links the first, and the shared object carries the second.
file(GLOB sources CONFIGURE_DEPENDS *.c)
list(FILTER sources EXCLUDE REGEX "/main.c$")
add_library(alloc_shim_inspection OBJECT ${sources})
target_link_libraries(alloc_shim_inspection PUBLIC alloc_shim_planner ${IBERTY_LIBRARY})

add_executable(alloc_shim_inspector main.c)
target_link_libraries(alloc_shim_inspector PRIVATE alloc_shim_inspection -s)
target_link_options(alloc_shim_inspector PRIVATE LINKER:--gc-sections)

find_path(DEMANGLE_INCLUDE_DIR demangle.h PATH_SUFFIXES libiberty)
if(NOT DEMANGLE_INCLUDE_DIR)
    message(FATAL_ERROR "The shim needs libiberty's demangle.h:\n"
                        "  apt-get install libiberty-dev    (Debian, Ubuntu)\n"
                        "  dnf install binutils-devel       (Fedora)")
endif()
set_source_files_properties(names.c PROPERTIES INCLUDE_DIRECTORIES ${DEMANGLE_INCLUDE_DIR})
