# The system's libgcc does not link with another C library.
if(TARGET coalmine_stack AND NOT CMAKE_C_COMPILER MATCHES "musl")
  coalmine_fuzz_target(frames SOURCES targets/frames.c parsers/known_stack.c parsers/known_tables.c
                       parsers/real_stacks.c LIBRARIES coalmine_stack coalmine_known)
  coalmine_stand_ins(fuzz_frames parsers/known_stack.c)
endif()
