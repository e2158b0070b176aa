set(sources alloc.c block.c buffer.c check.c collect.c fault.c fit.c heap.c index.c quarantine.c
            query.c seal.c space.c walk.c)
# What the drop-in uses of them.
set(COALMINE_GRANULE_SOURCES block.c index.c seal.c space.c PARENT_SCOPE)
add_library(coalmine STATIC ${sources})
add_library(coalmine::coalmine ALIAS coalmine)
# So that it can go into a shared library, unless the parent has decided or there are none. On
# bare metal, such code would need a table of addresses that no start-up code fills in.
get_property(has_shared_libraries GLOBAL PROPERTY TARGET_SUPPORTS_SHARED_LIBS)
if(has_shared_libraries AND NOT DEFINED CMAKE_POSITION_INDEPENDENT_CODE)
  set_target_properties(coalmine PROPERTIES POSITION_INDEPENDENT_CODE ON)
endif()
target_include_directories(coalmine
  PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:include>
  PRIVATE ${PROJECT_SOURCE_DIR}/src)

if(NOT PROJECT_IS_TOP_LEVEL)
  return()
endif()

# The heap and the writer of logs as one coalmine.c and one coalmine.h, to copy into a project.
set(COALMINE_ONE_FILE_DIR ${PROJECT_BINARY_DIR}/share/coalmine CACHE INTERNAL "")
set(one_file ${COALMINE_ONE_FILE_DIR}/coalmine.c ${COALMINE_ONE_FILE_DIR}/coalmine.h)
list(TRANSFORM sources PREPEND heap/ OUTPUT_VARIABLE joined)
file(GLOB inputs CONFIGURE_DEPENDS *.h ../trace/*.h ${PROJECT_SOURCE_DIR}/include/coalmine/*.h)
add_custom_command(
  OUTPUT ${one_file}
  COMMAND ${CMAKE_COMMAND} "-DSOURCES=${joined};trace/writer.c" "-DHEADERS=coalmine.h;trace.h;ports.h"
          -DFOLDER=${COALMINE_ONE_FILE_DIR} -P ${CMAKE_CURRENT_SOURCE_DIR}/one_file.cmake
  DEPENDS ${sources} ../trace/writer.c ${inputs} one_file.cmake ${PROJECT_SOURCE_DIR}/LICENSE
  COMMENT "Joining the heap into one file"
  VERBATIM)
add_custom_target(one-file ALL DEPENDS ${one_file})

# What goes with those two files.
configure_file(${PROJECT_SOURCE_DIR}/include/coalmine/coalmine.hpp
               ${COALMINE_ONE_FILE_DIR}/coalmine.hpp COPYONLY)
foreach(port freertos_heap.c newlib_malloc.c)
  configure_file(${PROJECT_SOURCE_DIR}/ports/${port} ${COALMINE_ONE_FILE_DIR}/ports/${port} COPYONLY)
endforeach()
install(FILES ${one_file} ${COALMINE_ONE_FILE_DIR}/coalmine.hpp
        DESTINATION ${CMAKE_INSTALL_DATADIR}/coalmine)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/ports DESTINATION ${CMAKE_INSTALL_DATADIR}/coalmine)
