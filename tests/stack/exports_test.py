"""Rewriting a library's symbols leaves its code as well protected as it was."""

import signal
import unittest

from support import ROOT, Case

COMPILER = "aarch64-linux-gnu-gcc"


class Exports(Case):
    def test_branch_targets_are_still_checked_on_aarch64(self):
        self.compile("int answer(void) { return 1; } int other(void) { return 0; }", "-O2", "-shared",
                     "-fPIC", "-nostdlib", "-mbranch-protection=bti", name="libtarget.so",
                     compiler=COMPILER)
        sources = [ROOT / "src/stack/exports.c", ROOT / "src/os/pages.c"]
        program = self.compile("""#include "stack/exports.h"
            int answer(void) { return 2; }
            int main(int argc, char **argv) {
                void *target = dlopen("./libtarget.so", RTLD_NOW);
                cm_os_take_over_exports("libtarget", (const char *[]){"answer"}, 1);
                printf("%d", ((int (*)(void))dlsym(target, "answer"))()), fflush(stdout);
                return ((int (*)(void))((char *)dlsym(target, "other") + atoi(argv[1])))(); }""",
                               f"-I{ROOT}/src", "-rdynamic", "-ffunction-sections",
                               "-Wl,--gc-sections", *sources, compiler=COMPILER)
        emulator = ("qemu-aarch64", "-cpu", "max", "-L", "/usr/aarch64-linux-gnu")
        self.assertEqual(self.call(*emulator, program, 0).stdout, "2")
        self.call(*emulator, program, 4, status=-signal.SIGILL)  # Past the landing pad.


unittest.main()
