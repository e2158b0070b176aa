if(NOT COALMINE_SANITIZER)
  # The command on a heap with a bug, since a sound heap has no failing step to show.
  add_executable(coalmine-miscounting $<TARGET_OBJECTS:coalmine_cli>)
  target_link_libraries(coalmine-miscounting PRIVATE $<TARGET_PROPERTY:coalmine_cli,LINK_LIBRARIES>
                        miscounting_heap)
  script_test(cli.view view_test.py LABELS once)
endif()
