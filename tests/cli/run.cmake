if(NOT COALMINE_SANITIZER)
  script_test(cli.run run_test.py)
  script_test(cli.options options_test.py)
endif()
