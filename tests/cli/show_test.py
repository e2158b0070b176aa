"""coalmine show, and with it the meaning of stored inputs."""

import unittest

from support import BUILD, ROOT, Case, fuzz_input

LISTINGS = ROOT / "tests/cli/listings"
DOUBLE_FREE = fuzz_input((), (0, 1, 0, 0, 24), (32, 1), (154, 1))


class Show(Case):
    def test_stored_inputs_keep_their_meaning(self):
        """listings/TARGET/NAME is the listing of corpus/TARGET/NAME. Neither may change."""
        listings = sorted(LISTINGS.glob("*/*"))
        self.assertEqual({path.parent.name for path in listings},
                         {"heap", "misuse", "malloc", "threads"})
        for listing in listings:
            stored = ROOT / "corpus" / listing.relative_to(LISTINGS)
            self.assertEqual(self.coalmine("show", stored).stdout, listing.read_text())

    def test_the_c_program_does_what_the_input_did(self):
        source = self.coalmine("show", "--c", self.write("input", DOUBLE_FREE)).stdout
        program = self.compile(source, BUILD / "lib/libcoalmine.a")
        self.assertEqual(self.call(program).stdout, "double-free, block of 24 bytes\n")

    def test_any_stored_input_becomes_valid_c(self):
        for target in ("heap", "misuse"):
            inputs = [path for path in (ROOT / "corpus" / target).iterdir() if path.is_file()]
            for path in sorted(inputs, key=lambda path: path.stat().st_size)[-5:]:
                source = self.coalmine("show", "--c", path).stdout
                self.call(self.compile(source, BUILD / "lib/libcoalmine.a"))

    def test_a_failing_step_is_named(self):
        self.write("input", fuzz_input((), (0, 1, 0, 0, 13), (102, 1)))
        done = self.call(BUILD / "bin/coalmine-miscounting", "show", "--c", "input", status=1)
        self.assertRegex(done.stderr, r"step \d: .*\n  expected: 13\n  actual: +14")

    def test_an_input_that_is_no_program_is_refused(self):
        stored = ROOT / "corpus/scenarios/regressions/realloc-copies-a-forged-length"
        self.refuses("show", stored, saying="replay-scenarios")
        self.coalmine("show", "--target", "heap", stored)

    def test_bad_arguments(self):
        self.refuses("show", "missing", saying="No such file")
        self.refuses("show", "--target", "trace", "-", saying="heap")


unittest.main()
