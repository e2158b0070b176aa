find_package(Threads REQUIRED)

add_library(heap_fixture STATIC fixture.c)
target_include_directories(heap_fixture PUBLIC ${PROJECT_SOURCE_DIR}/src)
target_link_libraries(heap_fixture PUBLIC coalmine test_library Threads::Threads)
target_compile_definitions(heap_fixture PUBLIC _DEFAULT_SOURCE)

add_custom_target(heap-tests)
foreach(suite callbacks check collect faults fit huge index owners placement quarantine realloc
              regions scan stats)
  add_executable(test-heap-${suite} ${suite}_test.c)
  target_link_libraries(test-heap-${suite} PRIVATE heap_fixture)
  add_dependencies(heap-tests test-heap-${suite})
  add_test(NAME heap.${suite} COMMAND test-heap-${suite})
  set_tests_properties(heap.${suite} PROPERTIES LABELS heap)
endforeach()
add_dependencies(threaded-tests test-heap-callbacks)

if(COALMINE_SANITIZER MATCHES "^(address|memory)$")
  add_executable(test-heap-annotations ${COALMINE_SANITIZER}_sanitizer_test.c)
  target_link_libraries(test-heap-annotations PRIVATE heap_fixture)
  add_dependencies(heap-tests test-heap-annotations)
  add_test(NAME heap.annotations COMMAND test-heap-annotations)
  set_tests_properties(heap.annotations PROPERTIES LABELS heap)
endif()

# The corpus again, on a microcontroller's geometry: 8-byte granules and the narrow index.
if(NOT COALMINE_BARE_TOOLCHAIN AND NOT COALMINE_SANITIZER MATCHES "memory|thread")
  file(GLOB heap_sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/src/heap/*.c
       ${PROJECT_SOURCE_DIR}/fuzz/model/*.c ${PROJECT_SOURCE_DIR}/fuzz/program/*.c
       ${PROJECT_SOURCE_DIR}/fuzz/runner/*.c)
  add_library(narrow_harness STATIC ${heap_sources} ${PROJECT_SOURCE_DIR}/fuzz/driver/program_target.c)
  target_include_directories(narrow_harness PUBLIC ${PROJECT_SOURCE_DIR}/fuzz ${PROJECT_SOURCE_DIR}/src
                             ${PROJECT_SOURCE_DIR}/include)
  target_compile_definitions(narrow_harness PUBLIC CM_GRANULE=8 CM_NARROW_INDEX=1)
  foreach(target heap misuse)
    add_executable(narrow-replay-${target} ${PROJECT_SOURCE_DIR}/fuzz/targets/${target}.c)
    target_link_libraries(narrow-replay-${target} PRIVATE narrow_harness coalmine_replay_driver)
    add_dependencies(heap-tests narrow-replay-${target})
    add_test(NAME heap.narrow-corpus-${target}
             COMMAND narrow-replay-${target} ${PROJECT_SOURCE_DIR}/corpus/${target})
    set_tests_properties(heap.narrow-corpus-${target} PROPERTIES LABELS heap)
  endforeach()
endif()
