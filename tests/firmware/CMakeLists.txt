if(COALMINE_SANITIZER OR NOT TARGET coalmine_cli)
  return()
endif()

foreach(suite device ports)
  script_test(firmware.${suite} ${suite}_test.py LABELS once)
endforeach()
