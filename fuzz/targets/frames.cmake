# The system's libgcc does not link with another C library.
if(TARGET coalmine_stack AND NOT CMAKE_C_COMPILER MATCHES "musl")
  coalmine_fuzz_target(frames SOURCES targets/frames.c parsers/real_stacks.c
                       LIBRARIES coalmine_stack)
  target_compile_definitions(fuzz_frames PRIVATE _GNU_SOURCE)
endif()
