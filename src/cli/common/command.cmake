file(RELATIVE_PATH bindir_to_libdir ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
target_compile_definitions(coalmine_cli_common PRIVATE CLI_BINDIR_TO_LIBDIR="${bindir_to_libdir}")
target_link_libraries(coalmine_cli_common PUBLIC coalmine_replay coalmine_harness coalmine_stack
                      coalmine_text Threads::Threads ${CMAKE_DL_LIBS})
coalmine_optional_library(coalmine_cli_common NAME dw HEADER elfutils/libdwfl.h PACKAGE libdw-dev
                          WITHOUT "coalmine run names functions, but no files or lines")
