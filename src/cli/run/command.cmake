coalmine_optional_library(coalmine_cli NAME dw HEADER elfutils/libdwfl.h PACKAGE libdw-dev
                          WITHOUT "coalmine run names functions, but no files or lines")
target_link_libraries(coalmine_cli PRIVATE coalmine_options coalmine_stack ${CMAKE_DL_LIBS})
