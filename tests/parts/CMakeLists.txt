# cmocka tests of preload/'s containers.
if(CMOCKA_LIBRARY)
    add_executable(containers containers.c)
    target_link_libraries(containers PRIVATE alloc_shim_common ${CMOCKA_LIBRARY} pthread)
    add_test(NAME parts.containers COMMAND ${machine} $<TARGET_FILE:containers>)
endif()
