"""From the device to the desk: logs of an emulated Cortex-M3, and what replay makes of them."""

import json
import re
import unittest

from board import COMPILER, CPU, HERE, LINKING, ONE_FILE, Board
from support import ROOT


class Device(Board):
    def summary(self, log):
        return json.loads(self.coalmine("replay", "--json", self.write("log", log), status=None).stdout)

    def smallest_buffer(self, log):
        return int(re.search(r'"smallest_buffer_bytes": (\d+)', json.dumps(self.summary(log)))[1])

    def test_the_buffer_that_replay_names_is_the_smallest_that_works(self):
        for flags in ([], ["-DMIXED=1"], ["-DMIXED=1", "-DOFFSET=43"]):
            with self.subTest(flags):
                self.build(HERE / "workload.c", *flags)
                size = self.smallest_buffer(self.boot())
                for tried, status in ((size, 0), (size - 1, 1)):
                    self.build(HERE / "workload.c", *flags, f"-DBUFFER={tried}")
                    self.boot(status=status)

    def test_a_fault_handler_writes_the_live_blocks_and_their_owners(self):
        self.build(HERE / "workload.c", "-DMIXED=0")
        log = self.boot()
        self.assertEqual(len(re.findall(r"(?m)^:[^i] \w+ \d+ \^7$", log)), 24)
        report = self.coalmine("replay", self.write("log", log), status=None).stdout
        self.assertIn("radio", report)
        self.assertIn("invalid-free", report)

    def test_a_bare_metal_subdirectory_build_logs_as_the_two_files_do(self):
        self.call("cmake", "-S", HERE / "subproject", "-B", "tree", "-G", "Ninja",
                  "-DCMAKE_SYSTEM_NAME=Generic", "-DCMAKE_C_COMPILER=arm-none-eabi-gcc",
                  "-DCMAKE_TRY_COMPILE_TARGET_TYPE=STATIC_LIBRARY", "-DCMAKE_BUILD_TYPE=MinSizeRel",
                  f"-DCMAKE_C_FLAGS={' '.join(CPU)}", f"-DCMAKE_EXE_LINKER_FLAGS={' '.join(LINKING)}")
        self.assertNotRegex(self.call("cmake", "--build", "tree", "--verbose").stdout, "-fPI[CE]")
        log = self.boot("tree/image")
        self.assertEqual(len(re.findall(r"(?m)^:m \w+ 1514$", log)), 32)
        self.build(HERE / "workload.c")
        self.assertEqual(self.smallest_buffer(log), self.smallest_buffer(self.boot()))

    def test_parts_that_are_left_out_are_refused_and_the_seals_stay(self):
        parts = [f"-DCM_NO_{part}" for part in ("QUARANTINE", "OWNERS", "EVENTS", "FIT_POLICIES")]
        self.call(*COMPILER, *parts, "-c", ONE_FILE / "coalmine.c")
        self.build(HERE / "left_out.c")
        self.assertEqual(self.boot(), "")

    def test_the_benchmark_runs_and_64_kib_hold_a_block_of_60(self):
        table = self.call("make", "-s", "-C", ROOT / "bench/firmware", f"COALMINE={ONE_FILE}",
                          f"OUT={self.folder}", "EXTRA_FLAGS=-Werror -DCALLS=1000").stdout
        figures = dict(re.findall(r"(?m)^\| (.*) \| ([1-9]\d*) \|$", table))
        self.assertEqual(len(figures), 9, table)
        self.assertGreaterEqual(int(figures["Largest block, bytes"]), 60 * 1024)


unittest.main()
