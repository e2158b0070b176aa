if(TARGET coalmine_report)
  coalmine_fuzz_target(elf SOURCES targets/elf.c LIBRARIES coalmine_report)
  target_compile_definitions(fuzz_elf PRIVATE _GNU_SOURCE)
endif()
