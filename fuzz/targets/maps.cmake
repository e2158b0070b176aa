if(TARGET coalmine_os)
  coalmine_fuzz_target(maps SOURCES targets/maps.c LIBRARIES coalmine_os
                       LINK_OPTIONS LINKER:--wrap=open LINKER:--wrap=read)
  target_compile_definitions(fuzz_maps PRIVATE _GNU_SOURCE)
endif()
