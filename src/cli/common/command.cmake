file(RELATIVE_PATH bindir_to_libdir ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
target_compile_definitions(coalmine_cli_common PRIVATE CLI_BINDIR_TO_LIBDIR="${bindir_to_libdir}")
file(GLOB fuzz_targets ${PROJECT_SOURCE_DIR}/fuzz/targets/*.cmake)
list(TRANSFORM fuzz_targets REPLACE ".*/(.*)\\.cmake" "\"\\1\"")
list(JOIN fuzz_targets "," fuzz_targets)
target_compile_definitions(coalmine_cli_common PRIVATE CLI_FUZZ_TARGETS=${fuzz_targets})
target_link_libraries(coalmine_cli_common PUBLIC coalmine_replay coalmine_harness coalmine_stack
                      coalmine_text Threads::Threads ${CMAKE_DL_LIBS})
coalmine_optional_library(coalmine_cli_common NAME dw HEADER elfutils/libdwfl.h PACKAGE libdw-dev
                          WITHOUT "coalmine run names functions, but no files or lines")
