if(TARGET coalmine_simulation)
  coalmine_program_target(malloc SOURCES targets/malloc.c LIBRARIES coalmine_simulation)
endif()
