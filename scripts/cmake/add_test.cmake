# alloc_shim_add_test(NAME name COMMAND program [arguments...] [OPTION value]... [SWITCH]...)
#
# Adds a test that runs the command under the launcher. `program` may be a target. Options have the
# names of the ALLOC_SHIM_ variables. The test fails if it would check nothing.
function(alloc_shim_add_test)
    set(switches ALLOW_FREE LEAKS STATS SURVEY)
    set(values ALLOCATOR START WARMUP BUDGET ON_ERROR SUPPRESSIONS GUARD QUARANTINE LIMIT FAIL_AT STACKS LOG JSON FOLDED JUNIT HTML
        HOT_REALTIME DURATION)
    set(lists HOT_FUNCTIONS HOT_THREADS HOT_CALLBACKS CYCLE FORBID FORBID_FUNCTIONS ALLOW_CALLS WRAPPERS)
    cmake_parse_arguments(PARSE_ARGV 0 given "${switches}" "NAME;WORKING_DIRECTORY;${values}" "COMMAND;${lists}")
    if("HOT_REALTIME" IN_LIST given_KEYWORDS_MISSING_VALUES) # a switch that may take a value
        list(REMOVE_ITEM given_KEYWORDS_MISSING_VALUES HOT_REALTIME)
        set(given_HOT_REALTIME 1)
    endif()
    if(NOT given_NAME OR NOT DEFINED given_COMMAND OR DEFINED given_UNPARSED_ARGUMENTS OR given_KEYWORDS_MISSING_VALUES)
        message(FATAL_ERROR "alloc_shim_add_test needs NAME, COMMAND and a value for each option. "
                            "Not understood: ${given_UNPARSED_ARGUMENTS} ${given_KEYWORDS_MISSING_VALUES}")
    endif()
    if(DEFINED given_SUPPRESSIONS)
        cmake_path(ABSOLUTE_PATH given_SUPPRESSIONS)
    endif()

    set(flags "")
    foreach(option IN LISTS switches values lists)
        string(REPLACE "_" "-" flag "--${option}")
        string(TOLOWER "${flag}" flag)
        list(JOIN given_${option} "," value)
        if(option IN_LIST switches AND value)
            list(APPEND flags "${flag}=1")
        elseif(NOT option IN_LIST switches AND DEFINED given_${option})
            list(APPEND flags "${flag}=${value}")
        endif()
    endforeach()
    string(TOLOWER "${given_ALLOCATOR}" allocator)
    if(NOT allocator STREQUAL "debug" AND NOT DEFINED given_LIMIT AND NOT DEFINED given_FAIL_AT AND NOT given_SURVEY)
        list(APPEND flags --require-hot-path)
    endif()

    list(POP_FRONT given_COMMAND program)
    if(TARGET "${program}")
        set(program "$<TARGET_FILE:${program}>")
    endif()
    if(NOT DEFINED given_WORKING_DIRECTORY)
        set(given_WORKING_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}")
    endif()
    add_test(NAME "${given_NAME}" WORKING_DIRECTORY "${given_WORKING_DIRECTORY}"
             COMMAND "$<TARGET_FILE:alloc_shim::launcher>" ${flags} -- "${program}" ${given_COMMAND})
endfunction()
