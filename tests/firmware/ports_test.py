"""The ports to FreeRTOS, newlib and C++."""

import unittest

from board import HARD_FAULT, HERE, ONE_FILE, Board
from support import ABORTED, BUILD, ROOT

WARNINGS = ["-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Wshadow", "-Werror"]


class Ports(Board):
    def test_freertos_has_the_calls_statistics_and_hooks_of_its_own_heaps(self):
        self.build(f"-I{HERE}/kernel", HERE / "freertos.c", ONE_FILE / "ports/freertos_heap.c")
        self.assertEqual(self.boot(), "")

    def test_newlib_and_nano_link_none_of_their_own_allocator(self):
        for flags in ([], ["--specs=nano.specs"]):
            with self.subTest(flags):
                self.build(*flags, "-fno-builtin", "-Wl,-Map=map", HERE / "newlib.c",
                           ONE_FILE / "ports/newlib_malloc.c")
                self.assertRegex(self.boot(status=HARD_FAULT),
                                 r"(?s)in use bytes += +\d+\nheap-overflow at .*offset 5 .* of 5 bytes\n")
                self.assertNotRegex((self.folder / "map").read_text(), r"(mallocr|freer)\.o")

    def test_containers_use_the_heap_and_a_fault_is_printed(self):
        self.call("g++", "-std=c++17", *WARNINGS, f"-I{ROOT}/include", HERE / "containers.cpp",
                  BUILD / "lib/libcoalmine.a")
        self.assertRegex(self.call("./a.out", status=ABORTED).stderr,
                         r"^coalmine: double-free at 0x\w+, .* of 1 byte\n$")

    def test_the_cxx_header_suits_older_and_smaller_builds(self):
        self.write("small.cpp", '#include "coalmine.hpp"\ntemplate class coalmine::allocator<int>;')
        for flags in (["-std=c++11"], ["-std=c++17", "-fno-exceptions", "-fno-rtti"],
                      ["-std=c++17", "-ffreestanding"]):
            self.call("g++", *flags, *WARNINGS, f"-I{ONE_FILE}", "-fsyntax-only", "small.cpp")


unittest.main()
