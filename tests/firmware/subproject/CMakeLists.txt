# Firmware that has Coalmine as a subdirectory. device_test.py configures it for bare metal.
cmake_minimum_required(VERSION 3.21)
project(firmware C)
add_subdirectory(../../.. coalmine)
add_executable(image ../workload.c ../../../bench/firmware/vectors.c)
target_link_libraries(image PRIVATE coalmine::trace)
