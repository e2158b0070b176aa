if(TARGET coalmine_options)
  coalmine_fuzz_target(options SOURCES targets/options.c parsers/known_values.c
                       LIBRARIES coalmine_report)
  target_compile_definitions(fuzz_options PRIVATE _GNU_SOURCE)
endif()
