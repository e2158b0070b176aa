# What the preset tsan builds.
add_custom_target(threaded-tests)

if(COALMINE_BARE_TOOLCHAIN)
  add_library(test_library STATIC cross/cmocka.c)
  target_include_directories(test_library SYSTEM PUBLIC cross)
  set_target_properties(test_library PROPERTIES POSITION_INDEPENDENT_CODE ON)
  add_subdirectory(heap)
  add_subdirectory(contract)
  add_subdirectory(checked)
  return()
endif()

find_package(PkgConfig REQUIRED)
pkg_check_modules(CMOCKA REQUIRED IMPORTED_TARGET cmocka)
add_library(test_library INTERFACE)
target_link_libraries(test_library INTERFACE PkgConfig::CMOCKA)

# script_test(NAME FILE [LABELS label...]) runs a file of Python unit tests against this build.
function(script_test name file)
  cmake_parse_arguments(PARSE_ARGV 2 arg "" "" "LABELS")
  add_test(NAME ${name} COMMAND python3 -B ${CMAKE_CURRENT_SOURCE_DIR}/${file} --verbose)
  set_tests_properties(${name} PROPERTIES LABELS "${arg_LABELS}" ENVIRONMENT
    "PYTHONPATH=${PROJECT_SOURCE_DIR}/tests;COALMINE_BUILD=${PROJECT_BINARY_DIR}")
endfunction()

# Every folder with a CMakeLists.txt is a suite.
file(GLOB suites CONFIGURE_DEPENDS */CMakeLists.txt)
foreach(suite ${suites})
  get_filename_component(folder ${suite} DIRECTORY)
  add_subdirectory(${folder})
endforeach()
