# What a program links to record a heap of its own: see include/coalmine/trace.h.
add_library(coalmine_trace STATIC writer.c)
add_library(coalmine::trace ALIAS coalmine_trace)
set_target_properties(coalmine_trace PROPERTIES
  OUTPUT_NAME coalmine-trace EXPORT_NAME trace)
get_target_property(heap_is_pic coalmine POSITION_INDEPENDENT_CODE)
if(heap_is_pic)
  set_target_properties(coalmine_trace PROPERTIES POSITION_INDEPENDENT_CODE ON)
endif()
target_include_directories(coalmine_trace PRIVATE ${PROJECT_SOURCE_DIR}/src)
target_link_libraries(coalmine_trace PUBLIC coalmine)

if(NOT PROJECT_IS_TOP_LEVEL OR NOT TARGET coalmine_malloc)
  return()
endif()

# What a log's events add up to.
add_library(coalmine_ledger STATIC array.c catalog.c export.c ledger.c shares.c table.c)
target_compile_definitions(coalmine_ledger PUBLIC _GNU_SOURCE)
target_include_directories(coalmine_ledger PUBLIC ${PROJECT_SOURCE_DIR}/src)
target_link_libraries(coalmine_ledger PUBLIC coalmine_trace)

# From text to events.
file(GLOB sources CONFIGURE_DEPENDS formats/*.c)
add_library(coalmine_formats STATIC ${sources})
target_link_libraries(coalmine_formats PUBLIC coalmine_ledger)

# Placing a log's blocks anew. The command, the benchmarks and the tests link this for all three.
file(GLOB sources CONFIGURE_DEPENDS replay/*.c)
add_library(coalmine_replay STATIC ${sources})
target_link_libraries(coalmine_replay PUBLIC coalmine_formats)
