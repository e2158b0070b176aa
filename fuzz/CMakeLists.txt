# Every targets/NAME.cmake declares a fuzz target with coalmine_fuzz_target.

add_library(coalmine_input_file STATIC driver/input_file.c)
target_include_directories(coalmine_input_file PUBLIC .)
add_library(coalmine_replay_driver OBJECT driver/replay.c)
target_link_libraries(coalmine_replay_driver PUBLIC coalmine_input_file)

option(COALMINE_TRACE_COMPARISONS "Let libFuzzer see every comparison, as a merge needs" OFF)

add_custom_target(replay-drivers)
add_custom_target(fuzzers)

# afl-clang-fast instruments by itself, and an external engine's flags come in CFLAGS.
function(coalmine_instrument target)
  if(NOT COALMINE_FUZZ_ENGINE STREQUAL "libfuzzer" OR NOT TARGET ${target})
    return()
  endif()
  get_target_property(real ${target} ALIASED_TARGET)
  if(real)
    set(target ${real})
  endif()
  get_target_property(imported ${target} IMPORTED)
  get_target_property(type ${target} TYPE)
  if(imported OR type STREQUAL "INTERFACE_LIBRARY")
    return()
  endif()
  target_compile_options(${target} PRIVATE -fsanitize=fuzzer-no-link)
  # Tracing comparisons pays only where the input's bytes are compared, as they are in text.
  # The depth of the stack varies with its alignment, which would make runs differ.
  target_compile_options(${target} PRIVATE -fno-sanitize-coverage=stack-depth)
  if(target MATCHES "^(coalmine|coalmine_(harness|dropin|simulation)|fuzz_(malloc|threads))$"
     AND NOT COALMINE_TRACE_COMPARISONS)
    target_compile_options(${target} PRIVATE -fno-sanitize-coverage=trace-cmp,indirect-calls
      -fsanitize-coverage-ignorelist=${PROJECT_SOURCE_DIR}/fuzz/uninstrumented.txt)
  endif()
  get_target_property(libraries ${target} LINK_LIBRARIES)
  foreach(library IN LISTS libraries)
    coalmine_instrument(${library})
  endforeach()
endfunction()

# coalmine_fuzz_target(NAME SOURCES file... [LIBRARIES target...] [LINK_OPTIONS option...])
#
# SOURCES, relative to fuzz/, define LLVMFuzzerTestOneInput. They become the object library
# fuzz_NAME, the program replay-NAME and the test corpus.NAME, and under COALMINE_FUZZ_ENGINE the
# program fuzz-NAME. scripts/fuzz uses targets/NAME.dict if there is one.
function(coalmine_fuzz_target name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;LIBRARIES;LINK_OPTIONS")
  add_library(fuzz_${name} OBJECT ${arg_SOURCES})
  target_include_directories(fuzz_${name} PUBLIC ${PROJECT_SOURCE_DIR}/fuzz
                             ${PROJECT_SOURCE_DIR}/src ${PROJECT_SOURCE_DIR}/include)
  target_link_libraries(fuzz_${name} PUBLIC ${arg_LIBRARIES})
  target_link_options(fuzz_${name} INTERFACE ${arg_LINK_OPTIONS})
  coalmine_instrument(fuzz_${name})

  add_executable(replay-${name})
  target_link_libraries(replay-${name} PRIVATE fuzz_${name} coalmine_replay_driver)
  add_dependencies(replay-drivers replay-${name})
  add_test(NAME corpus.${name} COMMAND replay-${name} ${PROJECT_SOURCE_DIR}/corpus/${name})
  set_tests_properties(corpus.${name} PROPERTIES LABELS corpus)

  if(NOT COALMINE_FUZZ_ENGINE)
    return()
  endif()
  add_executable(fuzz-${name})
  target_link_libraries(fuzz-${name} PRIVATE fuzz_${name})
  add_dependencies(fuzzers fuzz-${name})
  if(COALMINE_FUZZ_ENGINE MATCHES "^(libfuzzer|afl)$")
    # For this option, afl-clang-fast links its own persistent-mode driver.
    target_link_options(fuzz-${name} PRIVATE -fsanitize=fuzzer)
  elseif(COALMINE_FUZZ_ENGINE STREQUAL "external")
    separate_arguments(engine UNIX_COMMAND "${COALMINE_FUZZ_ENGINE_LIBRARY}")
    target_link_libraries(fuzz-${name} PRIVATE ${engine})
    set_target_properties(fuzz-${name} PROPERTIES LINKER_LANGUAGE CXX)
  else()
    message(FATAL_ERROR "COALMINE_FUZZ_ENGINE is '${COALMINE_FUZZ_ENGINE}'; "
                        "use libfuzzer, afl or external")
  endif()
endfunction()

# As coalmine_fuzz_target, for a target whose inputs are programs. It gets the mutator too.
function(coalmine_program_target name)
  coalmine_fuzz_target(${name} ${ARGN} SOURCES driver/program_target.c LIBRARIES coalmine_harness)
  if(COALMINE_FUZZ_ENGINE MATCHES "^(libfuzzer|external)$")
    target_sources(fuzz-${name} PRIVATE mutator/libfuzzer.c mutator/mutate.c)
  elseif(NOT COALMINE_SANITIZER AND NOT COALMINE_FUZZ_ENGINE AND NOT COALMINE_BARE_TOOLCHAIN)
    # afl-fuzz loads this itself, so it must come from a build without instrumentation.
    string(TOUPPER ${name} upper_name)
    add_library(afl-mutator-${name} MODULE mutator/afl.c mutator/mutate.c program/decode.c)
    target_include_directories(afl-mutator-${name} PRIVATE . ${PROJECT_SOURCE_DIR}/include)
    target_compile_definitions(afl-mutator-${name} PRIVATE FUZZ_MUTATED=FUZZ_TARGET_${upper_name})
  endif()
endfunction()

add_executable(fuzz-input tools/input.c)
target_link_libraries(fuzz-input PRIVATE coalmine_harness coalmine_input_file)

if(COALMINE_FUZZ_ENGINE STREQUAL "external")
  enable_language(CXX)
endif()

# For the targets that make their cases from known values.
file(GLOB known_sources CONFIGURE_DEPENDS known/*.c)
add_library(coalmine_known STATIC EXCLUDE_FROM_ALL ${known_sources})
target_include_directories(coalmine_known PUBLIC .)
target_compile_definitions(coalmine_known PUBLIC _GNU_SOURCE)

include(dropin/Library.cmake)
file(GLOB declarations CONFIGURE_DEPENDS targets/*.cmake)
foreach(declaration ${declarations})
  include(${declaration})
endforeach()
