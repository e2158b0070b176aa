# A layer is one folder of the code that runs inside other people's processes. It is a static
# library of the folder's sources, and may include the headers of the layers that it USES.

# coalmine_in_process(TARGET): the flags for code that may run inside a call to malloc.
function(coalmine_in_process target)
  target_include_directories(${target}
    PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:include>
    PRIVATE ${PROJECT_SOURCE_DIR}/src)
  target_compile_definitions(${target} PRIVATE _GNU_SOURCE CM_UNANNOTATED)
  # Knowing malloc, a compiler may turn calloc's body into a call to calloc.
  target_compile_options(${target} PRIVATE -fasynchronous-unwind-tables -fno-plt
    -fno-builtin-malloc -fno-builtin-calloc -fno-builtin-realloc -fno-builtin-free
    -fno-builtin-aligned_alloc -fno-builtin-posix_memalign -fno-builtin-memalign)
  target_link_libraries(${target} PRIVATE Threads::Threads ${CMAKE_DL_LIBS})
  set_target_properties(${target} PROPERTIES POSITION_INDEPENDENT_CODE ON C_VISIBILITY_PRESET hidden)
endfunction()

# coalmine_layer(NAME [SOURCES file...] [USES layer...]) makes the target coalmine_NAME.
function(coalmine_layer name)
  cmake_parse_arguments(PARSE_ARGV 1 layer "" "" "SOURCES;USES")
  if(NOT layer_SOURCES)
    file(GLOB layer_SOURCES CONFIGURE_DEPENDS *.c)
  endif()
  list(TRANSFORM layer_USES PREPEND coalmine_)
  add_library(coalmine_${name} STATIC EXCLUDE_FROM_ALL ${layer_SOURCES})
  coalmine_in_process(coalmine_${name})
  target_include_directories(coalmine_${name} INTERFACE ${PROJECT_SOURCE_DIR}/src)
  target_link_libraries(coalmine_${name} PUBLIC ${layer_USES})
endfunction()
