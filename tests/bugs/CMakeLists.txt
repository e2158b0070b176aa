if(TARGET coalmine_cli AND NOT COALMINE_SANITIZER)
  script_test(bugs.found bugs_test.py LABELS once)
endif()
