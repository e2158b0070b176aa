# The drop-in from the inside, through its prefixed entry points, so these run under sanitizers too.
if(NOT TARGET coalmine_dropin)
  return()
endif()

add_compile_definitions(_GNU_SOURCE CM_UNANNOTATED)
add_compile_options(-fno-builtin)
include_directories(${PROJECT_SOURCE_DIR}/tests/contract)

# Each FOLDER/NAME_test.c tests src/malloc/FOLDER.
file(GLOB sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} */*_test.c)
foreach(source ${sources})
  get_filename_component(name ${source} NAME_WE)
  string(REGEX REPLACE "_test$" "" name ${name})
  add_executable(malloc-${name} ${source})
  target_link_libraries(malloc-${name} PRIVATE contract_support coalmine_dropin)
  add_dependencies(threaded-tests malloc-${name})
  add_test(NAME malloc.${name} COMMAND malloc-${name})
endforeach()

foreach(options profile=debug profile=guard sample_rate=20:shuffle=1)
  string(REGEX REPLACE "^profile=|_rate.*" "" name ${options})
  add_test(NAME malloc.stress.${name} COMMAND env COALMINE_OPTIONS=${options} $<TARGET_FILE:malloc-stress>)
endforeach()

if(COALMINE_SANITIZER STREQUAL "thread")
  add_subdirectory(publishing)
endif()
