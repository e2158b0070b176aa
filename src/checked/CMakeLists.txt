# libcoalmine-checked: the drop-in's own objects, and every source in this folder.
coalmine_layer(checked_calls USES api)
# The compiler must not turn a checked call's body into a call to itself.
target_compile_options(coalmine_checked_calls PRIVATE -fno-builtin -U_FORTIFY_SOURCE)

add_library(coalmine_checked SHARED
  $<TARGET_OBJECTS:coalmine_malloc> $<TARGET_OBJECTS:coalmine_checked_calls>)
coalmine_in_process(coalmine_checked)
add_library(coalmine::checked ALIAS coalmine_checked)
get_target_property(whole coalmine_malloc INTERPROCEDURAL_OPTIMIZATION_RELEASE)
if(whole)
  set_target_properties(coalmine_checked PROPERTIES INTERPROCEDURAL_OPTIMIZATION_RELEASE ON)
endif()
set_target_properties(coalmine_checked PROPERTIES
  OUTPUT_NAME coalmine-checked EXPORT_NAME checked LINKER_LANGUAGE C
  VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}
  LINK_DEPENDS ${CMAKE_CURRENT_SOURCE_DIR}/exports.map)

get_target_property(link_options coalmine_malloc LINK_OPTIONS)
list(FILTER link_options EXCLUDE REGEX version-script)
# The drop-in's own calls, even those that the compiler adds, go straight to the C library.
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS functions.inc)
file(STRINGS functions.inc rows REGEX "^(BASIC|FUNCTION)\\(")
list(TRANSFORM rows REPLACE "^[^,]*, ([a-z0-9_]+).*" "LINKER:--wrap=\\1")
target_link_options(coalmine_checked
  PRIVATE ${link_options} ${rows} LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map
  INTERFACE LINKER:--no-as-needed)

# The same calls named cm_checked_*, in front of coalmine_dropin, for sanitizer and fuzz builds.
if(TARGET coalmine_dropin)
  get_target_property(sources coalmine_checked_calls SOURCES)
  list(FILTER sources EXCLUDE REGEX "/(early|real)\\.c$")
  add_library(coalmine_checked_prefixed STATIC EXCLUDE_FROM_ALL ${sources})
  coalmine_in_process(coalmine_checked_prefixed)
  target_link_libraries(coalmine_checked_prefixed PUBLIC coalmine_dropin)
endif()
