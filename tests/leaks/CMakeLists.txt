# These preload the drop-in, which a sanitizer's runtime would not allow.
if(TARGET coalmine_cli AND NOT COALMINE_SANITIZER)
  script_test(leaks.search search_test.py)
  script_test(leaks.interface interface_test.py LABELS once)
endif()
