# What `coalmine run` and `coalmine record` preload to learn of programs that get away from them.
add_library(coalmine_shared_memory STATIC EXCLUDE_FROM_ALL shared_memory.c)
coalmine_in_process(coalmine_shared_memory)

add_library(coalmine_watch SHARED attempt.c exec.c thread_names.c)
coalmine_in_process(coalmine_watch)
set_target_properties(coalmine_watch PROPERTIES OUTPUT_NAME coalmine-watch
  LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/coalmine SOVERSION ${PROJECT_VERSION_MAJOR})
target_link_libraries(coalmine_watch PRIVATE coalmine_shared_memory)
target_link_options(coalmine_watch PRIVATE LINKER:-z,now LINKER:-z,nodelete LINKER:-Bsymbolic)
if(PROJECT_IS_TOP_LEVEL)
  install(TARGETS coalmine_watch LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR}/coalmine)
endif()
