include(CheckIPOSupported)

# The part of the heap that the drop-in shares with the heap in a buffer.
list(TRANSFORM COALMINE_GRANULE_SOURCES PREPEND ${PROJECT_SOURCE_DIR}/src/heap/
     OUTPUT_VARIABLE granule_sources)
coalmine_layer(granules SOURCES ${granule_sources})

set(own_layers state arena mapped cache debug inspect leaks api)
foreach(layer ${own_layers})
  add_subdirectory(${layer})
endforeach()

foreach(layer granules os text options stack report ${own_layers})
  get_target_property(sources coalmine_${layer} SOURCES)
  list(APPEND all_sources ${sources})
  list(APPEND all_objects $<TARGET_OBJECTS:coalmine_${layer}>)
endforeach()

# Entry points named cm_dropin_*, for sanitizer and fuzz builds. It asserts the order of locks.
if(COALMINE_TEST_BUILD AND (COALMINE_TESTS OR COALMINE_FUZZ_ENGINE))
  add_library(coalmine_dropin STATIC ${all_sources} api/operators.c api/signals.c)
  coalmine_in_process(coalmine_dropin)
  target_compile_definitions(coalmine_dropin PUBLIC CM_PREFIXED CM_CHECK_LOCKS)
  target_include_directories(coalmine_dropin PUBLIC ${PROJECT_SOURCE_DIR}/src)
endif()

# No operators: in a static link the C++ runtime's own are there, and call malloc.
add_library(coalmine_malloc_static STATIC ${all_objects})
coalmine_in_process(coalmine_malloc_static)
set_target_properties(coalmine_malloc_static PROPERTIES
  OUTPUT_NAME coalmine-malloc EXPORT_NAME malloc_static LINKER_LANGUAGE C)
add_library(coalmine::malloc_static ALIAS coalmine_malloc_static)
# Inside a program, a section of its own is what tells Coalmine's frames from the program's.
foreach(section .text .text.unlikely .text.startup .text.hot)
  list(APPEND renamings --rename-section ${section}=coalmine_code)
endforeach()
add_custom_command(TARGET coalmine_malloc_static POST_BUILD
  COMMAND ${CMAKE_OBJCOPY} ${renamings} $<TARGET_FILE:coalmine_malloc_static> VERBATIM)

# From the sources, so that it can be optimised as a whole.
add_library(coalmine_malloc SHARED ${all_sources} api/operators.c api/rebind.c api/signals.c)
coalmine_in_process(coalmine_malloc)
add_library(coalmine::malloc ALIAS coalmine_malloc)
set_target_properties(coalmine_malloc PROPERTIES
  OUTPUT_NAME coalmine-malloc EXPORT_NAME malloc
  VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}
  LINK_DEPENDS ${CMAKE_CURRENT_SOURCE_DIR}/api/exports.map)
# initfirst: our fork handlers must be the first registered. nodelete: blocks outlive a dlclose.
target_link_options(coalmine_malloc PRIVATE
  LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/api/exports.map
  LINKER:-z,now LINKER:-z,relro LINKER:-z,initfirst LINKER:-z,nodelete LINKER:--eh-frame-hdr)

# A program that reaches malloc only through the C library must get these too.
target_link_options(coalmine_malloc INTERFACE LINKER:--no-as-needed)
target_link_options(coalmine_malloc_static INTERFACE LINKER:--undefined=malloc
  LINKER:--eh-frame-hdr)

if(NOT COALMINE_SANITIZER AND NOT COALMINE_FUZZ_ENGINE)
  check_ipo_supported(RESULT has_ipo LANGUAGES C)
  set_target_properties(coalmine_malloc PROPERTIES INTERPROCEDURAL_OPTIMIZATION_RELEASE ${has_ipo})
endif()
