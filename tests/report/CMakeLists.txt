# These preload the drop-in, which a sanitizer's runtime would not allow.
if(TARGET coalmine_cli AND NOT COALMINE_SANITIZER)
  script_test(report.destination destination_test.py)
  script_test(report.crash crash_test.py)
  script_test(report.content content_test.py LABELS once)
endif()
