file(GLOB sources CONFIGURE_DEPENDS *.c)

# The page's style sheet and script are compiled in, so that the launcher needs no data files.
set(assets "#include \"launcher/page_assets.h\"\n")
foreach(ending css js)
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS page.${ending})
    file(READ page.${ending} bytes HEX)
    string(REGEX REPLACE "(..)" "0x\\1," bytes "${bytes}")
    string(APPEND assets "const unsigned char page_${ending}[] = {${bytes}0};\n")
endforeach()
file(CONFIGURE OUTPUT page_assets.c CONTENT "${assets}")

add_executable(alloc_shim_launcher ${sources} ${CMAKE_CURRENT_BINARY_DIR}/page_assets.c)
add_executable(alloc_shim::launcher ALIAS alloc_shim_launcher)
set_target_properties(alloc_shim_launcher PROPERTIES OUTPUT_NAME alloc-shim EXPORT_NAME launcher
                      RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
file(RELATIVE_PATH to_libraries ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
target_compile_definitions(alloc_shim_launcher PRIVATE ALLOC_SHIM_VERSION="${PROJECT_VERSION}"
                           LIBRARY_FOLDER_FROM_LAUNCHER="${to_libraries}")
target_link_libraries(alloc_shim_launcher PRIVATE alloc_shim_inspection)
add_dependencies(alloc_shim_launcher alloc_shim alloc_shim_host)

install(TARGETS alloc_shim_launcher EXPORT alloc_shim)
install(FILES alloc-shim.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
