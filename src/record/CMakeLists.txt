add_subdirectory(watch)

# Both ends of the queue.
add_library(coalmine_ring STATIC EXCLUDE_FROM_ALL ring.c)
coalmine_in_process(coalmine_ring)

# What `coalmine record` preloads in front of the allocator.
add_library(coalmine_record SHARED emit.c entry.c growth.c stacks.c)
set_target_properties(coalmine_record PROPERTIES
  OUTPUT_NAME coalmine-record LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/coalmine
  SOVERSION ${PROJECT_VERSION_MAJOR} LINK_DEPENDS ${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
target_include_directories(coalmine_record PRIVATE ${PROJECT_SOURCE_DIR}/src)
target_compile_definitions(coalmine_record PRIVATE _GNU_SOURCE)
target_compile_options(coalmine_record PRIVATE -fasynchronous-unwind-tables
  -fno-semantic-interposition -fno-builtin-malloc -fno-builtin-realloc -fno-builtin-calloc)
target_link_libraries(coalmine_record PRIVATE coalmine_ring coalmine_shared_memory coalmine_stack
  Threads::Threads ${CMAKE_DL_LIBS})
target_link_options(coalmine_record PRIVATE
  LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map LINKER:-z,now LINKER:-z,nodelete
  LINKER:--eh-frame-hdr)

# Each call of malloc runs through all four files, and each frame left is one more to unwind.
if(NOT COALMINE_SANITIZER AND NOT COALMINE_FUZZ_ENGINE)
  include(CheckIPOSupported)
  check_ipo_supported(RESULT has_ipo LANGUAGES C)
  set_target_properties(coalmine_record PROPERTIES INTERPROCEDURAL_OPTIMIZATION_RELEASE ${has_ipo})
endif()
