if(TARGET coalmine_os)
  coalmine_fuzz_target(maps SOURCES targets/maps.c LIBRARIES coalmine_os coalmine_known)
  coalmine_stand_ins(fuzz_maps targets/maps.c)
endif()
