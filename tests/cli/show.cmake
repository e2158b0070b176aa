if(NOT COALMINE_SANITIZER)
  script_test(cli.show show_test.py)
endif()
