if(COALMINE_SANITIZER OR NOT TARGET coalmine_cli)
  return()
endif()

foreach(suite package one_file docs includes)
  script_test(shipping.${suite} ${suite}_test.py LABELS once)
endforeach()
