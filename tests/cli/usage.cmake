if(NOT COALMINE_SANITIZER)
  script_test(cli.usage usage_test.py)
endif()
