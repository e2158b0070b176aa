if(NOT TARGET coalmine_cli)
  return()
endif()

# NAME.cmake registers the tests of subcommand NAME. Those that preload or link libraries are left
# out under a sanitizer, whose runtime would not allow it.
file(GLOB subcommands CONFIGURE_DEPENDS *.cmake)
foreach(subcommand ${subcommands})
  include(${subcommand})
endforeach()
