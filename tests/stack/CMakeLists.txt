# These preload the drop-in, which a sanitizer's runtime would not allow.
if(TARGET coalmine_cli AND NOT COALMINE_SANITIZER)
  script_test(stack.frames frames_test.py)
  script_test(stack.exports exports_test.py LABELS once)
endif()
