if(NOT COALMINE_SANITIZER)
  script_test(cli.record record_test.py)
endif()
