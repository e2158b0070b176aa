"""The ports to FreeRTOS, newlib and C++."""

import json
import re
import unittest

from board import HARD_FAULT, HERE, ONE_FILE, Board
from support import ABORTED, BUILD, ROOT

WARNINGS = ["-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Wshadow", "-Werror"]


class Ports(Board):
    def test_freertos_has_the_calls_statistics_and_hooks_of_its_own_heaps(self):
        self.build(f"-I{HERE}/kernel", HERE / "freertos.c", ONE_FILE / "ports/freertos_heap.c")
        _, running, snapshot = re.split("(?=coalmine-trace 1)", self.boot())
        self.assertEqual(re.findall(r":o \w+ (.*)", running), ["main", "radio", "sensor", "gone"])
        summary = json.loads(self.coalmine("replay", "--json", self.write("log", running)).stdout)
        self.assertEqual([(each["site"], each["bytes"]) for each in summary["sites_at_exit"]],
                         [("radio or sensor", 1200), ("no owner", 1000), ("gone", 200), ("main", 79)])
        self.assertEqual([each["kind"] for each in summary["misuse"]], ["heap-overflow"])
        self.assertEqual(sorted(re.findall(r":o \w+ (.*)", snapshot)), ["main", "sensor"])

    def test_newlib_gives_an_owner_callback_the_program_s_own_calls(self):
        self.write("callers.c", """#include "coalmine.h"
            #include <stdlib.h>
            static cm_heap *heap; static char memory[8192]; static cm_log trace;
            cm_heap *cm_newlib_heap(void) { return heap; }
            static uintptr_t caller(const void *address, void *none) { (void)none; return (uintptr_t)address; }
            int write(int, const void *, size_t);
            static void print(const char *text, size_t length, void *none) { (void)none; write(1, text, length); }
            __attribute__((constructor)) static void start(void) {
                heap = cm_heap_init(memory, sizeof memory, &(cm_config){.owner = caller}); }
            int main(void) {
                void *volatile kept = malloc(3000);
                kept = calloc(2, 1000);
                kept = realloc(NULL, 1000);
                cm_log_start(&trace, NULL, print, NULL); cm_log_snapshot(&trace, heap); return !kept; }""")
        self.build("-g", "-fno-builtin", "callers.c", ONE_FILE / "ports/newlib_malloc.c")
        summary = self.coalmine("replay", "--json", "--elf", "image", self.write("log", self.boot()))
        self.assertEqual([each["site"] for each in json.loads(summary.stdout)["sites_at_exit"]][:3],
                         [f"main at callers.c:{line}" for line in (11, 12, 13)])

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
