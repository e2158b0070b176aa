# Unmodified programs on the preloaded library. scripts/workloads without --short is the long form.
if(COALMINE_SANITIZER OR NOT TARGET coalmine_malloc)
  return()
endif()

set(library $<TARGET_FILE:coalmine_malloc>)
add_test(NAME programs.misuse COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/misuse.sh ${library})
set_tests_properties(programs.misuse PROPERTIES LABELS programs)

# compare_with_glibc(NAME ARGUMENT...)
function(compare_with_glibc name)
  add_test(NAME programs.${name}
           COMMAND ${PROJECT_SOURCE_DIR}/scripts/workloads --short --coalmine ${library} ${ARGN})
  set_tests_properties(programs.${name} PROPERTIES LABELS "programs;once")
endfunction()

foreach(workload ls git python sqlite clang redis cpython stress-ng build numpy java node)
  compare_with_glibc(${workload} ${workload})
endforeach()
foreach(profile default debug guard)
  compare_with_glibc(${profile} --options profile=${profile}
                     --coalmine $<TARGET_FILE:coalmine_checked> git python sqlite)
endforeach()

add_test(NAME programs.benchmark
         COMMAND python3 -B ${CMAKE_CURRENT_SOURCE_DIR}/benchmark_test.py ${library})
set_tests_properties(programs.benchmark PROPERTIES LABELS "programs;once")
