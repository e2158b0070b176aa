# Tests of the fuzzing itself: each is a way in which it could pass while broken.
add_executable(test-fault-kinds fault_kinds_test.c)
target_link_libraries(test-fault-kinds PRIVATE coalmine_harness coalmine_input_file test_library)
target_compile_definitions(test-fault-kinds PRIVATE CORPUS="${PROJECT_SOURCE_DIR}/corpus/misuse")
add_test(NAME fuzzing.fault-kinds COMMAND test-fault-kinds)

if(TARGET fuzz_malloc)
  add_executable(test-engine-thread engine_thread_test.c)
  target_link_libraries(test-engine-thread PRIVATE fuzz_malloc test_library Threads::Threads)
  target_compile_definitions(test-engine-thread PRIVATE _GNU_SOURCE)
  add_test(NAME fuzzing.engine-thread COMMAND test-engine-thread)

  # A sanitizer would not hear of the pages that this maps by raw calls.
  if(NOT COALMINE_SANITIZER)
    add_executable(test-real-kernel real_kernel_test.c)
    target_link_libraries(test-real-kernel PRIVATE coalmine_simulation test_library)
    add_test(NAME fuzzing.real-kernel COMMAND test-real-kernel)
  endif()
endif()

if(COALMINE_SANITIZER)
  add_executable(faulty faulty.c)
  target_include_directories(faulty PRIVATE ${PROJECT_SOURCE_DIR}/src)
  target_link_libraries(faulty PRIVATE coalmine Threads::Threads)
  script_test(fuzzing.sanitizer sanitizer_test.py)
  set_property(TEST fuzzing.sanitizer APPEND PROPERTY ENVIRONMENT SANITIZER=${COALMINE_SANITIZER})
  return()
endif()

add_library(miscounting_heap OBJECT miscounting_heap.c)
target_link_libraries(miscounting_heap PRIVATE coalmine)
target_link_options(miscounting_heap INTERFACE LINKER:--wrap=cm_size)
add_executable(replay-miscounting)
target_link_libraries(replay-miscounting PRIVATE fuzz_heap coalmine_replay_driver miscounting_heap)

foreach(suite campaign mutants triage afl_preload oss_fuzz)
  script_test(fuzzing.${suite} ${suite}_test.py LABELS once)
endforeach()
