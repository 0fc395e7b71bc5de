if(NOT CMAKE_SYSTEM_NAME STREQUAL "Linux" OR NOT CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
    message(FATAL_ERROR "The shim needs Linux on x86-64. -DALLOC_SHIM_PRELOAD=OFF builds only the library.")
endif()

find_library(DW_LIBRARY dw)
find_library(ELF_LIBRARY elf)
find_library(ZYDIS_LIBRARY Zydis)
find_library(IBERTY_LIBRARY iberty)
find_library(JEMALLOC_ARCHIVE libjemalloc_pic.a)
find_path(ZYDIS_4_INCLUDE_DIR Zydis/Encoder.h) # which older versions lack
if(NOT (JEMALLOC_LIBRARY AND DW_LIBRARY AND ELF_LIBRARY AND ZYDIS_LIBRARY AND ZYDIS_4_INCLUDE_DIR
        AND IBERTY_LIBRARY))
    message(FATAL_ERROR "The shim needs jemalloc, elfutils, Zydis 4 and libiberty. On Debian and Ubuntu:\n"
                        "  apt-get install libjemalloc-dev libdw-dev libzydis-dev libiberty-dev")
endif()

# These run inside other programs' heap calls, so no enclosing project's flags may instrument them.
add_compile_options("$<$<COMPILE_LANGUAGE:C>:${ALLOC_SHIM_STRICT};-fvisibility=hidden;-fno-plt;-fno-lto>"
                    "$<$<COMPILE_LANGUAGE:C>:-fasynchronous-unwind-tables;-fno-sanitize=all>")
add_link_options(-fno-sanitize=all)
include_directories(. include ${JEMALLOC_INCLUDE_DIR} ${ZYDIS_4_INCLUDE_DIR})
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

add_library(alloc_shim_common STATIC
    common/arena.c common/files.c common/inspection.c common/ledger.c common/match.c
    common/option_values.c common/options.c common/output.c common/sort.c common/text.c common/wire.c
    verdict/baseline.c verdict/coverage.c verdict/digest.c verdict/documents.c verdict/finding.c
    verdict/json.c verdict/summary.c verdict/suppressions.c)
target_link_libraries(alloc_shim_common PUBLIC alloc_internal)
target_include_directories(alloc_shim_common INTERFACE .)

add_library(alloc_shim_inspection OBJECT
    inspector/binary.c inspector/debug_info.c inspector/frames.c inspector/inspect.c
    inspector/matches.c inspector/names.c inspector/pattern.c inspector/plan.c inspector/suggest.c
    x86_64/detour.c x86_64/instruction.c x86_64/survey.c)
target_link_libraries(alloc_shim_inspection PUBLIC alloc_shim_common ${DW_LIBRARY} ${ELF_LIBRARY}
                      ${ZYDIS_LIBRARY} ${IBERTY_LIBRARY})

add_executable(alloc_shim_inspector inspector/main.c)
target_link_libraries(alloc_shim_inspector PRIVATE alloc_shim_inspection -s)
set(inspector_copy ${CMAKE_CURRENT_BINARY_DIR}/inspector.bin)
add_custom_command(OUTPUT ${inspector_copy} DEPENDS alloc_shim_inspector VERBATIM
                   COMMAND ${CMAKE_COMMAND} -E copy $<TARGET_FILE:alloc_shim_inspector> ${inspector_copy})
set_source_files_properties(report/inspector_client.c PROPERTIES OBJECT_DEPENDS ${inspector_copy}
                            COMPILE_DEFINITIONS INSPECTOR_FILE="${inspector_copy}")

add_library(alloc_shim SHARED
    checker/checker.c checker/faults.c checker/frozen_threads.c checker/leaks.c checker/roots.c
    heap/dispatch.c heap/fast_path.c heap/heap.c heap/injection.c heap/jemalloc.c heap/operators.c
    heap/plugin.c heap/redirect.c heap/statistics.c heap/usage.c
    hot/check.c hot/entry.c hot/functions.c hot/install.c hot/labels.c hot/lanes.c hot/path.c
    hot/runtime_work.c hot/scope_pool.c hot/scopes.c hot/threads.c
    report/exclusive.c report/findings.c report/inspector_client.c report/problem.c
    runtime/bypass.c runtime/environment.c runtime/helper.c runtime/mappings.c runtime/objects.c
    runtime/own_memory.c runtime/shutdown.c runtime/startup.c runtime/thread.c
    stack/depot.c stack/unwind.c
    symbols/heap_info.c symbols/hot_path.c symbols/jemalloc.c symbols/malloc.c symbols/operators.c
    symbols/process.c symbols/signals.c symbols/threads.c
    x86_64/direct.c x86_64/frame_rules.c x86_64/patch.c x86_64/trampoline.S)
add_library(alloc_shim::preload ALIAS alloc_shim)
set_target_properties(alloc_shim PROPERTIES EXPORT_NAME preload)
target_compile_options(alloc_shim PRIVATE -U_FORTIFY_SOURCE -fno-builtin-malloc -fno-builtin-calloc
                       -fno-builtin-realloc -fno-builtin-free)
set_source_files_properties(hot/scopes.c PROPERTIES COMPILE_OPTIONS "-O2;-mgeneral-regs-only")
target_link_libraries(alloc_shim PRIVATE alloc_shim_common)
target_link_options(alloc_shim PRIVATE -static-libgcc LINKER:--exclude-libs,ALL,-z,now,-z,nodelete,-z,defs
                    LINKER:--wrap=mmap,--wrap=munmap,--wrap=mremap,--wrap=madvise
                    LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/symbols/hidden.map)

if(ALLOC_SHIM_BUNDLE_JEMALLOC AND JEMALLOC_ARCHIVE)
    # Its public names move aside. Its constructor would start it even when another allocator is
    # chosen, and the member with operator new would bring in libstdc++.
    set(renames malloc calloc realloc free posix_memalign aligned_alloc memalign valloc pvalloc
        malloc_usable_size free_sized free_aligned_sized mallocx rallocx xallocx sallocx dallocx sdallocx
        nallocx mallctl mallctlnametomib mallctlbymib malloc_stats_print malloc_conf malloc_message)
    list(TRANSFORM renames REPLACE "^.+$" "--redefine-sym=\\0=bundled_\\0")
    set(bundled ${CMAKE_CURRENT_BINARY_DIR}/libbundled_jemalloc.a)
    add_custom_command(OUTPUT ${bundled} DEPENDS ${JEMALLOC_ARCHIVE} VERBATIM
        COMMAND ${CMAKE_OBJCOPY} ${renames} --remove-section=.init_array ${JEMALLOC_ARCHIVE} ${bundled}
        COMMAND ${CMAKE_AR} ds ${bundled} jemalloc_cpp.pic.o)
    target_sources(alloc_shim PRIVATE ${bundled})
    target_link_libraries(alloc_shim PRIVATE ${bundled} m)
    target_compile_definitions(alloc_shim PRIVATE JEMALLOC_IS_BUNDLED)
else()
    target_link_libraries(alloc_shim PRIVATE -Wl,--push-state,--no-as-needed ${JEMALLOC_LIBRARY} -Wl,--pop-state)
endif()

add_executable(alloc_shim_launcher
    launcher/arguments.c launcher/fail_each.c launcher/junit.c launcher/list_functions.c
    launcher/main.c launcher/program.c launcher/run.c)
add_executable(alloc_shim::launcher ALIAS alloc_shim_launcher)
set_target_properties(alloc_shim_launcher PROPERTIES OUTPUT_NAME alloc-shim EXPORT_NAME launcher
                      RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
file(RELATIVE_PATH to_libraries ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
target_compile_definitions(alloc_shim_launcher PRIVATE ALLOC_SHIM_VERSION="${PROJECT_VERSION}"
                           LIBRARY_FOLDER_FROM_LAUNCHER="${to_libraries}")
target_link_libraries(alloc_shim_launcher PRIVATE alloc_shim_inspection)
add_dependencies(alloc_shim_launcher alloc_shim)

add_library(alloc_shim_hot_path INTERFACE)
add_library(alloc_shim::hot_path ALIAS alloc_shim_hot_path)
set_target_properties(alloc_shim_hot_path PROPERTIES EXPORT_NAME hot_path)
target_include_directories(alloc_shim_hot_path INTERFACE $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
                           $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)

install(TARGETS alloc_shim alloc_shim_launcher alloc_shim_hot_path EXPORT alloc_shim)
install(DIRECTORY include/ TYPE INCLUDE)
install(FILES launcher/alloc-shim.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
