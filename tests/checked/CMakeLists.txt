# These need `malloc` and `memcpy` themselves, which a sanitizer would take.
if(COALMINE_SANITIZER OR NOT TARGET coalmine_checked)
  return()
endif()

add_executable(checked-calls calls.c cases.c)
target_compile_definitions(checked-calls PRIVATE _GNU_SOURCE)
target_compile_options(checked-calls PRIVATE -O0 -fno-builtin -U_FORTIFY_SOURCE)
target_include_directories(checked-calls PRIVATE ${PROJECT_SOURCE_DIR}/src
                           ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(checked-calls PRIVATE coalmine_checked)

# checked_calls(NAME OPTIONS)
function(checked_calls name options)
  add_test(NAME checked.calls.${name} COMMAND checked-calls)
  set_tests_properties(checked.calls.${name} PROPERTIES LABELS contract
    ENVIRONMENT COALMINE_OPTIONS=format=json:stack_depth=0:${options})
endfunction()

checked_calls(default profile=default)
checked_calls(debug profile=debug:guard_budget=0)
checked_calls(guard profile=guard)

if(CMAKE_CROSSCOMPILING)
  return()
endif()

# The drop-in's contract holds for this library too.
foreach(test semantics.default semantics.guard plugins.debug lifetime.debug fork.default
             promises.default promises.debug sandbox.default sandbox.debug)
  string(REPLACE . ";" parts ${test})
  list(POP_FRONT parts suite)
  add_test(NAME checked.${test} COMMAND env LD_PRELOAD=$<TARGET_FILE:coalmine_checked>
           COALMINE_OPTIONS=profile=${parts} $<TARGET_FILE:contract-${suite}>)
  set_tests_properties(checked.${test} PROPERTIES LABELS contract)
endforeach()

if(NOT COALMINE_BARE_TOOLCHAIN)
  script_test(checked.verdicts verdicts_test.py LABELS once)
  script_test(checked.harmless harmless_test.py)
endif()
