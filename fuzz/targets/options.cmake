if(TARGET coalmine_options)
  coalmine_fuzz_target(options SOURCES targets/options.c parsers/known_names.c
                       parsers/known_options.c LIBRARIES coalmine_report coalmine_known)
endif()
