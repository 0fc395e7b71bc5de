set(inspector_copy ${CMAKE_CURRENT_BINARY_DIR}/inspector.bin)
add_custom_command(OUTPUT ${inspector_copy} DEPENDS alloc_shim_inspector VERBATIM
                   COMMAND ${CMAKE_COMMAND} -E copy $<TARGET_FILE:alloc_shim_inspector> ${inspector_copy})
set_source_files_properties(report/inspector_client.c PROPERTIES OBJECT_DEPENDS ${inspector_copy}
                            COMPILE_DEFINITIONS INSPECTOR_FILE="${inspector_copy}")

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
add_library(alloc_shim SHARED ${sources})
include(blocking/syscall_names.cmake)
add_library(alloc_shim::preload ALIAS alloc_shim)
set_target_properties(alloc_shim PROPERTIES EXPORT_NAME preload)
target_compile_options(alloc_shim PRIVATE -fno-builtin-malloc -fno-builtin-calloc
                       -fno-builtin-realloc -fno-builtin-free)
# These run where the program's vector registers are in use.
set_source_files_properties(hot/scopes/scopes.c hot/entry.c hot/cycles/cycles.c survey/waits.c
                            blocking/events.c
                            heap/loader_calls.c process/own/work.c process/own/stacks.c
                            process/fault_log.c process/identity.c process/mappings.c signals/actions.c signals/emulation.c
                            signals/masks.c PROPERTIES COMPILE_OPTIONS "-O2;-mgeneral-regs-only")
# GCC would clear these files' records with an instruction that takes longer than all the rest.
include(CheckCCompilerFlag)
check_c_compiler_flag(-mstringop-strategy=libcall ALLOC_SHIM_HAS_STRINGOP_STRATEGY)
if(ALLOC_SHIM_HAS_STRINGOP_STRATEGY)
    set_source_files_properties(hot/check.c hot/judge.c hot/notes.c PROPERTIES COMPILE_OPTIONS -mstringop-strategy=libcall)
endif()
target_link_libraries(alloc_shim PRIVATE alloc_shim_machine)
set(wrapped mmap munmap mremap madvise syscall open creat close read pread write poll connect sendmsg recvmsg
    sigtimedwait getrandom)
list(TRANSFORM wrapped PREPEND LINKER:--wrap=)
target_link_options(alloc_shim PRIVATE -static-libgcc LINKER:--gc-sections,--exclude-libs,ALL,-z,now,-z,nodelete,-z,defs ${wrapped}
                    LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports/hidden.map)

find_library(JEMALLOC_ARCHIVE libjemalloc_pic.a)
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
    target_link_libraries(alloc_shim PRIVATE ${bundled})
    target_link_options(alloc_shim PRIVATE LINKER:--wrap=log,--wrap=exp,--wrap=round)
    target_compile_definitions(alloc_shim PRIVATE JEMALLOC_IS_BUNDLED)
else()
    target_link_libraries(alloc_shim PRIVATE -Wl,--push-state,--no-as-needed ${JEMALLOC_LIBRARY} -Wl,--pop-state)
endif()

install(TARGETS alloc_shim EXPORT alloc_shim)
