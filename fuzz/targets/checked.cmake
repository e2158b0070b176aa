if(TARGET coalmine_simulation)
  coalmine_fuzz_target(checked SOURCES targets/checked.c checked/operations.c checked/verdict.c
                       LIBRARIES coalmine_checked_prefixed coalmine_simulation)
  coalmine_stand_ins(fuzz_checked checked/verdict.c)
endif()
