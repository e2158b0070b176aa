file(GLOB sources CONFIGURE_DEPENDS corners/*.c)
coalmine_fuzz_target(corners SOURCES targets/corners.c ${sources}
                     LIBRARIES coalmine_harness coalmine_known)
