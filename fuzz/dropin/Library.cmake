# coalmine_stand_ins(TARGET FILE...): whatever the files define with WRAP stands in for the
# function of that name, in every program that links TARGET.
function(coalmine_stand_ins target)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${ARGN})
  foreach(source ${ARGN})
    file(STRINGS ${source} wraps REGEX "^WRAP\\(")
    list(TRANSFORM wraps REPLACE "^WRAP\\([^,]+, ([A-Za-z0-9_]+),.*" "LINKER:--wrap=\\1")
    target_link_options(${target} INTERFACE ${wraps})
  endforeach()
endfunction()

if(NOT TARGET coalmine_dropin)
  return()
endif()

target_sources(coalmine_dropin PRIVATE ${CMAKE_CURRENT_LIST_DIR}/switching/no_scheduler.c)
target_compile_options(coalmine_dropin PRIVATE
                       "SHELL:-include \"${CMAKE_CURRENT_LIST_DIR}/switching/switch_points.h\"")

# The drop-in in a simulated process, and the rules that it is held to.
file(GLOB sources CONFIGURE_DEPENDS ${CMAKE_CURRENT_LIST_DIR}/*.c)
add_library(coalmine_simulation OBJECT ${sources})
target_sources(coalmine_simulation INTERFACE $<TARGET_OBJECTS:coalmine_simulation>)
target_link_libraries(coalmine_simulation PUBLIC coalmine_dropin coalmine_harness)
target_compile_definitions(coalmine_simulation PUBLIC _GNU_SOURCE CM_UNANNOTATED)
coalmine_stand_ins(coalmine_simulation ${sources})
target_link_options(coalmine_simulation INTERFACE LINKER:--wrap=__libc_single_threaded)
