add_executable(bench-heap bench.c holes.c main.c traces.c)
target_link_libraries(bench-heap PRIVATE coalmine_replay m)
