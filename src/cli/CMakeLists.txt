# Subcommand NAME is NAME.c, with any further sources in NAME/. NAME/command.cmake adds what
# else it needs to the target coalmine_cli.
add_library(coalmine_cli_support STATIC
  common/locate.c common/message.c common/output_file.c common/parse.c)
file(RELATIVE_PATH bindir_to_libdir ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
target_compile_definitions(coalmine_cli_support
  PUBLIC _GNU_SOURCE
  PRIVATE CLI_BINDIR_TO_LIBDIR="${bindir_to_libdir}")
target_include_directories(coalmine_cli_support PUBLIC ${PROJECT_SOURCE_DIR}/src)
target_link_libraries(coalmine_cli_support PUBLIC coalmine coalmine_text)

file(GLOB sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *.c */*.c)
get_target_property(support_sources coalmine_cli_support SOURCES)
list(REMOVE_ITEM sources ${support_sources})
add_executable(coalmine_cli ${sources})
set_target_properties(coalmine_cli PROPERTIES OUTPUT_NAME coalmine)
target_link_libraries(coalmine_cli PRIVATE coalmine_cli_support Threads::Threads)
add_dependencies(coalmine_cli coalmine_malloc coalmine_record)

include(${PROJECT_SOURCE_DIR}/cmake/OptionalLibrary.cmake)
include(${PROJECT_SOURCE_DIR}/cmake/Embed.cmake)
file(GLOB commands CONFIGURE_DEPENDS */command.cmake)
foreach(command ${commands})
  include(${command})
endforeach()
