if(NOT COALMINE_SANITIZER)
  script_test(cli.fuzz fuzz_test.py LABELS once)
endif()
