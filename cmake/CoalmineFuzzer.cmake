# coalmine_add_fuzzer(NAME SOURCES file... [LIBRARIES target...] [NO_SANITIZERS])
#
# SOURCES are an allocator and its description: see coalmine/fuzz.h. With any compiler this makes
# NAME-replay, which runs stored inputs. It also makes the fuzzer NAME: for libFuzzer if the C
# compiler is clang, and for AFL++ if it is afl-clang-fast. Both have AddressSanitizer and
# UndefinedBehaviorSanitizer, unless NO_SANITIZERS is given.
function(coalmine_add_fuzzer name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "NO_SANITIZERS" "" "SOURCES;LIBRARIES")
  get_property(harness GLOBAL PROPERTY COALMINE_HARNESS_DIR)
  get_property(headers GLOBAL PROPERTY COALMINE_INCLUDE_DIR)

  # The rules look at every byte, so they are optimised in any build, and libFuzzer is not told of
  # their branches. It is told of the entry point's: it gives up if its first input covers nothing.
  add_library(${name}-rules OBJECT ${harness}/foreign/calls.c ${harness}/foreign/run.c
              ${harness}/program/decode.c)
  target_compile_options(${name}-rules PRIVATE -O2)
  set(model $<TARGET_OBJECTS:${name}-rules> ${harness}/foreign/target.c)

  add_executable(${name}-replay ${arg_SOURCES} ${model} ${harness}/driver/replay.c
                 ${harness}/driver/input_file.c)
  set(programs ${name}-rules ${name}-replay)
  if(CMAKE_C_COMPILER_ID MATCHES "Clang")
    add_executable(${name} ${arg_SOURCES} ${model})
    if(NOT CMAKE_C_COMPILER MATCHES "afl-[^/]*$")
      target_sources(${name} PRIVATE ${harness}/mutator/libfuzzer.c ${harness}/mutator/mutate.c)
    endif()
    target_compile_options(${name} PRIVATE -fsanitize=fuzzer)
    target_link_options(${name} PRIVATE -fsanitize=fuzzer)
    list(APPEND programs ${name})
  else()
    message(STATUS "${name} needs CC=clang or CC=afl-clang-fast; building only ${name}-replay")
  endif()

  foreach(program ${programs})
    target_include_directories(${program} PRIVATE ${harness} ${headers})
    target_compile_features(${program} PRIVATE c_std_11)
    target_compile_definitions(${program} PRIVATE _DEFAULT_SOURCE)
    target_link_libraries(${program} PRIVATE ${arg_LIBRARIES})
    if(NOT arg_NO_SANITIZERS)
      target_compile_options(${program} PRIVATE -g -fsanitize=address,undefined
                             -fno-sanitize-recover=all)
      target_link_options(${program} PRIVATE -fsanitize=address,undefined)
    endif()
  endforeach()
endfunction()
