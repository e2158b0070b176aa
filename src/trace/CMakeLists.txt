# What a program links to record a heap of its own: see include/coalmine/trace.h.
add_library(coalmine_trace STATIC writer.c)
add_library(coalmine::trace ALIAS coalmine_trace)
set_target_properties(coalmine_trace PROPERTIES
  OUTPUT_NAME coalmine-trace EXPORT_NAME trace POSITION_INDEPENDENT_CODE ON)
target_include_directories(coalmine_trace PRIVATE ${PROJECT_SOURCE_DIR}/src)
target_link_libraries(coalmine_trace PUBLIC coalmine)

if(NOT PROJECT_IS_TOP_LEVEL OR NOT TARGET coalmine_malloc)
  return()
endif()

# Reading and replaying logs, for the command, the benchmarks and the tests.
add_library(coalmine_replay STATIC
  array.c catalog.c export.c ledger.c lines.c reader.c scan.c shares.c table.c
  formats/calls.c formats/ltrace.c formats/ltrace_line.c formats/ltrace_system.c formats/mtrace.c
  formats/native.c formats/rep.c formats/valgrind.c
  replay/placement.c replay/runs.c replay/script.c replay/sizing.c)
target_compile_definitions(coalmine_replay PUBLIC _GNU_SOURCE)
target_include_directories(coalmine_replay PUBLIC ${PROJECT_SOURCE_DIR}/src)
target_link_libraries(coalmine_replay PUBLIC coalmine_trace)
