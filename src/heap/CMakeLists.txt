set(sources alloc.c block.c buffer.c check.c collect.c fault.c fit.c heap.c index.c quarantine.c
            query.c seal.c space.c walk.c)
# What the drop-in uses of them.
set(COALMINE_GRANULE_SOURCES block.c index.c seal.c space.c PARENT_SCOPE)
add_library(coalmine STATIC ${sources})
add_library(coalmine::coalmine ALIAS coalmine)
set_target_properties(coalmine PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_include_directories(coalmine
  PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:include>
  PRIVATE ${PROJECT_SOURCE_DIR}/src)

if(NOT PROJECT_IS_TOP_LEVEL)
  return()
endif()

# The heap as one coalmine.c and one coalmine.h, to copy into a project.
set(COALMINE_ONE_FILE_DIR ${PROJECT_BINARY_DIR}/share/coalmine CACHE INTERNAL "")
set(one_file ${COALMINE_ONE_FILE_DIR}/coalmine.c ${COALMINE_ONE_FILE_DIR}/coalmine.h)
set(public_header ${PROJECT_SOURCE_DIR}/include/coalmine/coalmine.h)
file(GLOB headers CONFIGURE_DEPENDS *.h)
list(TRANSFORM sources PREPEND heap/ OUTPUT_VARIABLE joined)
add_custom_command(
  OUTPUT ${one_file}
  COMMAND ${CMAKE_COMMAND} "-DSOURCES=${joined}" -DHEADERS=coalmine.h
          -DFOLDER=${COALMINE_ONE_FILE_DIR} -P ${CMAKE_CURRENT_SOURCE_DIR}/one_file.cmake
  DEPENDS ${sources} ${headers} ${public_header} one_file.cmake ${PROJECT_SOURCE_DIR}/LICENSE
  COMMENT "Joining the heap into one file"
  VERBATIM)
add_custom_target(one-file ALL DEPENDS ${one_file})
install(FILES ${one_file} DESTINATION ${CMAKE_INSTALL_DATADIR}/coalmine)
