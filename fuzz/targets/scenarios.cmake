if(TARGET coalmine_simulation)
  file(GLOB sources CONFIGURE_DEPENDS dropin/scenarios/*.c)
  coalmine_fuzz_target(scenarios SOURCES targets/scenarios.c ${sources}
                       LIBRARIES coalmine_simulation coalmine_known)
  coalmine_stand_ins(fuzz_scenarios ${sources})
endif()
