add_executable(test-placement placement_test.c)
target_link_libraries(test-placement PRIVATE coalmine_replay test_library)
add_test(NAME cli.placement COMMAND test-placement)
script_test(cli.replay replay_test.py)
