# What `cmake --install` and CPack install. Nothing records the prefix, so the tree can be moved.
include(CMakePackageConfigHelpers)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/coalmine)
set(harness_dir ${CMAKE_INSTALL_DATADIR}/coalmine/fuzz)

function(install_pkg_config package description libraries)
  set(here ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig)
  file(RELATIVE_PATH pkgconfig_to_prefix ${here} ${CMAKE_INSTALL_PREFIX})
  file(RELATIVE_PATH pkgconfig_to_headers ${here} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
  configure_file(cmake/coalmine.pc.in ${package}.pc @ONLY)
  install(FILES ${PROJECT_BINARY_DIR}/${package}.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
endfunction()

install(TARGETS coalmine coalmine_trace EXPORT coalmine)
install(DIRECTORY include/coalmine TYPE INCLUDE)
install_pkg_config(coalmine "${PROJECT_DESCRIPTION}" -lcoalmine)

set(needs_threads FALSE)
if(TARGET coalmine_malloc)
  set(needs_threads TRUE)
  install(TARGETS coalmine_malloc coalmine_malloc_static coalmine_checked EXPORT coalmine)
  install_pkg_config(coalmine-malloc "A hardened replacement for malloc"
                     "-Wl,--no-as-needed -lcoalmine-malloc")
  install_pkg_config(coalmine-checked "A hardened malloc that also checks memcpy, read and the like"
                     "-Wl,--no-as-needed -lcoalmine-checked")
  install(TARGETS coalmine_cli)
  install(TARGETS coalmine_record LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR}/coalmine)
  install(FILES docs/man/coalmine.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
  install(FILES src/cli/completion.bash RENAME coalmine
          DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
endif()

# The sources that coalmine_add_fuzzer compiles with its caller's compiler.
install(DIRECTORY fuzz/driver fuzz/foreign fuzz/mutator DESTINATION ${harness_dir})
install(FILES fuzz/program/decode.c fuzz/program/program.h DESTINATION ${harness_dir}/program)

install(EXPORT coalmine NAMESPACE coalmine:: FILE coalmineTargets.cmake DESTINATION ${package_dir})
configure_package_config_file(cmake/coalmineConfig.cmake.in package/coalmineConfig.cmake
  INSTALL_DESTINATION ${package_dir} PATH_VARS harness_dir CMAKE_INSTALL_INCLUDEDIR)
write_basic_package_version_file(package/coalmineConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/package/coalmineConfig.cmake
              ${PROJECT_BINARY_DIR}/package/coalmineConfigVersion.cmake cmake/CoalmineFuzzer.cmake
        DESTINATION ${package_dir})

install(FILES docs/man/coalmine.3 DESTINATION ${CMAKE_INSTALL_MANDIR}/man3)
install(FILES README.md LICENSE TYPE DOC)
install(DIRECTORY docs TYPE DOC PATTERN man EXCLUDE)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The Coalmine maintainers")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION devel)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
include(CPack)
