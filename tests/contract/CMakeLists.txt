# What programs need from a replacement malloc.
if(NOT TARGET coalmine_malloc AND NOT TARGET coalmine_dropin)
  return()
endif()

find_package(Threads REQUIRED)
add_compile_definitions(_GNU_SOURCE)
# The compiler must neither fold calls to malloc nor object to deliberate misuse.
add_compile_options(-fno-builtin)
# In other code, which is clang 13's default, a weak symbol stays null when a preload defines it.
add_compile_options(-fPIC)
include_directories(${PROJECT_SOURCE_DIR}/include)

add_library(contract_support OBJECT filter.c support.c)
target_link_libraries(contract_support PUBLIC test_library Threads::Threads ${CMAKE_DL_LIBS})

# contract_test(NAME COMMAND...)
function(contract_test name)
  add_test(NAME contract.${name} COMMAND ${ARGN})
  set_tests_properties(contract.${name} PROPERTIES LABELS contract)
endfunction()

# These need `malloc` itself, which a sanitizer would take.
if(COALMINE_SANITIZER)
  return()
endif()

set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})

add_library(contract_bystander SHARED helpers/bystander.c)
foreach(page_size 0 16384 65536)
  add_library(contract_fake_kernel_${page_size} SHARED helpers/fake_kernel.c)
  target_compile_definitions(contract_fake_kernel_${page_size} PRIVATE FAKE_PAGE_SIZE=${page_size})
endforeach()
add_library(contract_c_plugin MODULE helpers/c_plugin.c)
if(COALMINE_CXX)
  enable_language(CXX)
  set(CMAKE_CXX_STANDARD 17)
  add_compile_options($<$<COMPILE_LANGUAGE:CXX>:-fsized-deallocation>)
  set_source_files_properties(other_operators.cpp pairing.cpp replaced_new.cpp PROPERTIES COMPILE_OPTIONS
    "-Wno-mismatched-new-delete;$<$<CXX_COMPILER_ID:GNU>:-Wno-sized-deallocation>")
  add_library(contract_cxx_plugin MODULE helpers/cxx_plugin.cpp)
  set(cxx_plugin $<TARGET_FILE:contract_cxx_plugin>)
endif()

set(preload LD_PRELOAD=$<TARGET_FILE:coalmine_malloc>)
set(every_profile default debug guard)

# contract_suite(SOURCE PROFILES profile... [THROUGH command...] [LINK library...])
function(contract_suite source)
  cmake_parse_arguments(PARSE_ARGV 1 suite "" "" "PROFILES;THROUGH;LINK")
  get_filename_component(name ${source} NAME_WE)
  add_executable(contract-${name} ${source})
  target_link_libraries(contract-${name} PRIVATE contract_support ${suite_LINK})
  target_compile_definitions(contract-${name} PRIVATE
    C_PLUGIN="$<TARGET_FILE:contract_c_plugin>" CXX_PLUGIN="${cxx_plugin}")
  add_dependencies(contract-${name} coalmine_malloc contract_c_plugin)
  foreach(profile ${suite_PROFILES})
    contract_test(${name}.${profile} ${suite_THROUGH} env ${preload}
                  COALMINE_OPTIONS=profile=${profile} $<TARGET_FILE:contract-${name}>)
  endforeach()
endfunction()

contract_suite(semantics.c PROFILES ${every_profile})
contract_suite(extensions.c PROFILES ${every_profile})
contract_suite(plugins.c PROFILES ${every_profile})
contract_suite(lifetime.c PROFILES ${every_profile} LINK contract_bystander)
contract_suite(fork.c PROFILES ${every_profile})
contract_suite(threads.c PROFILES default)
contract_suite(address_space.c PROFILES default THROUGH prlimit --as=268435456)
contract_suite(map_count.c PROFILES default)
contract_suite(system_calls.c PROFILES ${every_profile} LINK contract_fake_kernel_0)
contract_suite(habits.c PROFILES ${every_profile})
contract_suite(entropy.c PROFILES default)
contract_suite(reports.c PROFILES default)
contract_suite(leaks.c PROFILES debug)

contract_suite(page_habits.c PROFILES ${every_profile})
contract_suite(memory.c PROFILES default)
contract_suite(promises.c PROFILES ${every_profile})
contract_suite(sandbox.c PROFILES ${every_profile})
target_compile_definitions(contract-sandbox PRIVATE
                           SANDBOX_MANUAL="${PROJECT_SOURCE_DIR}/docs/sandboxes.md")
foreach(suite promises.shuffle=1 promises.sample_rate=100 sandbox.sample_rate=100)
  string(REGEX MATCH "^([a-z]+)\\.(([a-z]+).*)" whole ${suite})
  contract_test(${CMAKE_MATCH_1}.${CMAKE_MATCH_3} env ${preload} COALMINE_OPTIONS=${CMAKE_MATCH_2}
                $<TARGET_FILE:contract-${CMAKE_MATCH_1}>)
endforeach()

add_executable(contract-locked_memory locked_memory.c)
target_link_libraries(contract-locked_memory PRIVATE Threads::Threads)
contract_test(locked_memory.default env ${preload} $<TARGET_FILE:contract-locked_memory> 2500)
contract_test(locked_memory.debug env ${preload} COALMINE_OPTIONS=profile=debug
              $<TARGET_FILE:contract-locked_memory> 400)
set_tests_properties(contract.locked_memory.default contract.locked_memory.debug
                     PROPERTIES SKIP_RETURN_CODE 77)

contract_test(symbols ${CMAKE_CURRENT_SOURCE_DIR}/symbols.sh $<TARGET_FILE:coalmine_malloc>
              $<TARGET_FILE:coalmine_malloc_static>)

set(semantics $<TARGET_FILE:contract-semantics>)
foreach(page_size 16384 65536)
  foreach(profile default guard)
    contract_test(semantics.${profile}.pages_of_${page_size} env
                  ${preload}:$<TARGET_FILE:contract_fake_kernel_${page_size}>
                  COALMINE_OPTIONS=profile=${profile} ${semantics})
  endforeach()
endforeach()

# qemu64 has nothing newer than SSE3, and the emulator refuses what it lacks.
if(CMAKE_SYSTEM_PROCESSOR STREQUAL "x86_64")
  contract_test(semantics.old_cpu qemu-x86_64 -cpu qemu64 -E ${preload} ${semantics})
  set_property(TEST contract.semantics.old_cpu APPEND PROPERTY LABELS once)
endif()

function(linked_suite source)
  get_filename_component(name ${source} NAME_WE)
  add_executable(contract-${name}-linked ${source})
  target_link_libraries(contract-${name}-linked PRIVATE contract_support coalmine_malloc_static)
  contract_test(${name}.linked contract-${name}-linked)
endfunction()

linked_suite(semantics.c)
linked_suite(fork.c)

# Linkers differ in what they make of weak and hidden symbols, above all in a PIE.
include(CheckLinkerFlag)
foreach(linker gold lld)
  set(flags -fuse-ld=${linker} -pie)
  check_linker_flag(C "-fPIE;${flags}" can_link_with_${linker})
  if(can_link_with_${linker} AND NOT COALMINE_BARE_TOOLCHAIN)
    add_executable(contract-semantics-${linker} semantics.c)
    target_link_libraries(contract-semantics-${linker} PRIVATE contract_support
                                                               coalmine_malloc_static)
    target_link_options(contract-semantics-${linker} PRIVATE ${flags})
    contract_test(semantics.${linker} contract-semantics-${linker})
  endif()
endforeach()

if(NOT COALMINE_CXX)
  return()
endif()

linked_suite(operators.cpp)
contract_suite(operators.cpp PROFILES ${every_profile})
contract_suite(replaced_new.cpp PROFILES default debug)
add_dependencies(contract-plugins contract_cxx_plugin)

contract_suite(other_operators.cpp)
foreach(kind exported private deepbind)
  add_library(contract_${kind}_operators MODULE helpers/own_operators.cpp)
  contract_test(other_operators.${kind} env ${preload} COALMINE_OPTIONS=profile=debug
                $<TARGET_FILE:contract-other_operators> $<TARGET_FILE:contract_${kind}_operators> ${kind})
endforeach()
target_compile_definitions(contract_exported_operators PRIVATE OWN_OPERATORS)
target_compile_definitions(contract_private_operators PRIVATE OWN_OPERATORS)
target_link_options(contract_exported_operators PRIVATE LINKER:-Bsymbolic)
target_link_options(contract_private_operators PRIVATE
                    LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/helpers/private_operators.map)

contract_suite(pairing.cpp)
set(pairing $<TARGET_FILE:contract-pairing>)
contract_test(pairing.default env ${preload} ${pairing} tolerated)
contract_test(pairing.option env ${preload} COALMINE_OPTIONS=check_pairing=1 ${pairing} reported)
contract_test(pairing.debug env ${preload} COALMINE_OPTIONS=profile=debug ${pairing} reported)

# CMake would add the C compiler's own libraries, of which gcc 16 has one only in shared form.
set(CMAKE_C_IMPLICIT_LINK_LIBRARIES "")
add_executable(contract-static static_program.cpp)
target_link_libraries(contract-static PRIVATE coalmine_malloc_static Threads::Threads -static)
# A libstdc++ that was built for an older glibc refers to these only weakly.
target_link_options(contract-static PRIVATE LINKER:-u,pthread_create,-u,pthread_join)
foreach(profile ${every_profile})
  contract_test(static.${profile} env COALMINE_OPTIONS=profile=${profile}
                $<TARGET_FILE:contract-static>)
endforeach()
