"""The one-file heap on a Cortex-M4: what it needs, and how large it is."""

import re
import unittest

from support import BUILD, ROOT, Case

ONE_FILE = BUILD / "share/coalmine"
COMPILER = ["arm-none-eabi-gcc", "-mcpu=cortex-m4", "-mthumb", "-Os", "-std=c11", "-ffreestanding",
            "-ffunction-sections", "-fdata-sections", "-Wall", "-Wextra", "-Wpedantic", "-Werror"]


class OneFile(Case):
    def setUp(self):
        super().setUp()
        own_headers = self.call(COMPILER[0], "-print-file-name=include").stdout.strip()
        self.call(*COMPILER, "-nostdinc", "-isystem", own_headers, "-fcallgraph-info", "-c",
                  ONE_FILE / "coalmine.c")

    def test_it_needs_only_three_functions_and_has_no_globals(self):
        symbols = re.findall(r"(\w) (\S+)\n", self.call("arm-none-eabi-nm", "coalmine.o").stdout)
        self.assertLessEqual({name for kind, name in symbols if kind == "U"},
                             {"memset", "memcpy", "memmove"})
        self.assertEqual([name for kind, name in symbols if kind in "bBdDC"], [])

    def test_each_file_stands_in_it_once(self):
        text = (ONE_FILE / "coalmine.c").read_text()
        banners = re.findall(r"/\* ======== (\S+) ======== \*/", text)
        files = [*(ROOT / "src/heap").glob("*.[ch]")]
        self.assertEqual(len(banners), len(set(banners)))
        self.assertLessEqual({f"heap/{file.name}" for file in files}, set(banners))
        self.assertLessEqual(text.count("\n"),
                             sum((ROOT / "src" / name).read_text().count("\n") for name in banners))

    def test_the_four_basic_calls_fit_in_their_budget(self):
        self.call(*COMPILER, "-nostdlib", "coalmine.o", "-o", "image", "-Wl,--gc-sections",
                  "-Wl,--unresolved-symbols=ignore-all", "-Wl,-e,cm_heap_init",
                  *(f"-Wl,-u,cm_{call}" for call in ("alloc", "free", "realloc")))
        code = int(self.call("arm-none-eabi-size", "image").stdout.splitlines()[1].split()[0])
        print(f"init, alloc, free and realloc: {code} bytes")
        self.assertTrue(1000 < code <= 5200, code)

    def test_a_16_bit_target_stops_with_a_clear_message(self):
        for target in ("msp430", "avr"):
            errors = self.call("clang", f"--target={target}", "-ffreestanding", "-fsyntax-only", "-w",
                               ONE_FILE / "coalmine.c", status=1).stderr
            self.assertRegex(errors.splitlines()[1], "error: .*needs a 32-bit or 64-bit processor")

    def test_32_bit_risc_v_can_have_either_granule(self):
        self.write("granule.c", '#include "coalmine.c"\n_Static_assert(CM_GRANULE == EXPECTED, "");')
        for flags in (["-DEXPECTED=16"], ["-DEXPECTED=8", "-DCM_GRANULE=8"]):
            self.call("clang", "--target=riscv32", "-ffreestanding", "-Werror", f"-I{ONE_FILE}",
                      "-fsyntax-only", *flags, "granule.c")

    def test_it_compiles_under_a_firmware_project_s_warnings(self):
        warnings = ["-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Wshadow", "-Wcast-align",
                    "-Wundef", "-Werror", "-fsyntax-only", ONE_FILE / "coalmine.c"]
        self.call("arm-none-eabi-gcc", "-mcpu=cortex-m0", *warnings)
        self.call("clang", "--target=riscv32", "-ffreestanding", *warnings)
        self.call("clang", *warnings)

    def test_no_function_recurses(self):
        calls = re.findall(r'sourcename: "(.*?)" targetname: "(.*?)"',
                           (self.folder / "coalmine.ci").read_text())
        self.assertGreater(len(calls), 50)
        self.assertEqual([caller for caller, callee in calls if caller == callee], [])
        self.call("tsort", stdin="".join(f"{caller} {callee}\n" for caller, callee in calls))


unittest.main()
