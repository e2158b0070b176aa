if(TARGET coalmine_dropin)
  file(GLOB sources CONFIGURE_DEPENDS dropin/loader/*.c)
  coalmine_fuzz_target(modules SOURCES targets/modules.c ${sources}
                       LIBRARIES coalmine_dropin coalmine_known)
  coalmine_stand_ins(fuzz_modules ${sources})
endif()
