if(TARGET coalmine_options)
  coalmine_fuzz_target(options SOURCES targets/options.c LIBRARIES coalmine_report)
endif()
