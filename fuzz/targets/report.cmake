if(TARGET coalmine_leaks)
  file(GLOB sources CONFIGURE_DEPENDS reports/*.c)
  coalmine_fuzz_target(report SOURCES targets/report.c ${sources}
                       LIBRARIES coalmine_leaks coalmine_known)
  coalmine_stand_ins(fuzz_report ${sources})
endif()
