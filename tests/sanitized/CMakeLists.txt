# ALLOC_SHIM_SANITIZE: the launcher and the inspector under AddressSanitizer and
# UndefinedBehaviorSanitizer. The shared object replaces malloc, so it cannot be. The two get their own
# copy of what they share with it, which the linker prefers to the archive's.
file(GLOB_RECURSE shared CONFIGURE_DEPENDS ../../preload/common/*.c ../../preload/verdict/*.c)
add_library(sanitized_common OBJECT ${shared} ../../preload/machine/plan.c memory.c settings.c)
target_link_libraries(sanitized_common PRIVATE alloc_shim_common)
target_include_directories(sanitized_common PRIVATE ../../preload/include)
target_compile_definitions(sanitized_common PRIVATE REPORTS="${PROJECT_BINARY_DIR}/sanitizer-reports/report")

set(flags -fsanitize=address,undefined -fno-sanitize-recover=all)
foreach(target sanitized_common alloc_shim_elf alloc_shim_planner alloc_shim_inspection alloc_shim_inspector alloc_shim_launcher)
    target_compile_options(${target} PRIVATE ${flags} -O1)
endforeach()
foreach(program alloc_shim_inspector alloc_shim_launcher)
    target_sources(${program} PRIVATE $<TARGET_OBJECTS:sanitized_common>)
    target_link_options(${program} PRIVATE ${flags} -static-libasan -static-libubsan
                        LINKER:--wrap=arena_allocate,--wrap=array_extend,--wrap=array_release)
endforeach()
