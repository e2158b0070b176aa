# Warnings and sanitizers for every target in this project.
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

add_compile_options(-Wall -Wextra -Wshadow -Wconversion
                    $<$<COMPILE_LANGUAGE:C>:-Wstrict-prototypes>)
if(CMAKE_C_COMPILER_ID STREQUAL "GNU" AND CMAKE_C_COMPILER_VERSION VERSION_LESS 10)
  # These object to sound code: `byte |= bit`, `{0}` in an expression, a noinline operator new.
  add_compile_options(-Wno-conversion -Wno-missing-field-initializers
                      $<$<COMPILE_LANGUAGE:CXX>:-Wno-attributes>)
endif()
if(COALMINE_WERROR)
  add_compile_options(-Werror)
endif()

if(COALMINE_SANITIZER)
  set(sanitizers ${COALMINE_SANITIZER})
  if(COALMINE_SANITIZER STREQUAL "address")
    set(sanitizers address,undefined)
  endif()
  # Without no-recover, UBSan prints its error and the program still exits 0.
  add_compile_options(-fsanitize=${sanitizers} -fno-sanitize-recover=all -fno-omit-frame-pointer
                      $<$<NOT:$<CONFIG:RelWithDebInfo>>:-g>)
  add_link_options(-fsanitize=${sanitizers})
  if(COALMINE_FUZZ_ENGINE MATCHES "^(libfuzzer|afl)$")
    add_compile_options(-fsanitize-ignorelist=${PROJECT_SOURCE_DIR}/fuzz/uninstrumented.txt)
  endif()
endif()

if(PROJECT_IS_TOP_LEVEL)
  # The build tree mirrors an installation, so the command finds its libraries the same way.
  set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
  set(CMAKE_ARCHIVE_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
  set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
endif()
