# scripts/bench configures this folder on its own, so that it needs no test package.
cmake_minimum_required(VERSION 3.21)
if(CMAKE_SOURCE_DIR STREQUAL CMAKE_CURRENT_SOURCE_DIR)
  project(coalmine_bench LANGUAGES C)
  set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
endif()

find_package(Threads REQUIRED)
add_executable(bench-patterns patterns/main.c patterns/churn.c patterns/footprint.c
                              patterns/growth.c patterns/handoff.c patterns/pairs.c
                              patterns/shapes.c)
target_compile_definitions(bench-patterns PRIVATE _GNU_SOURCE)
# GCC turns a memset of bounded size into `rep stos`, which took longer than the allocators did.
target_compile_options(bench-patterns PRIVATE -fno-builtin-memset)
target_link_libraries(bench-patterns PRIVATE Threads::Threads)
