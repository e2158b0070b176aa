"""scripts/fuzz and the replay driver: neither may pass while something is wrong."""

import re
import shlex
import shutil
import unittest

from support import ROOT
from toy import ToyCase


class OnEitherEngine:
    def setUp(self):
        super().setUp()
        self.build_toy(self.compiler)

    def fuzz(self, *arguments, **more):
        return self.script("fuzz", "--engine", self.engine, *arguments, **more).stdout

    def test_a_clean_run_counts_executions_and_keeps_its_progress(self):
        output = self.fuzz("--seconds", "3", "--jobs", "2", bug="none")
        self.assertRegex(output, r"[1-9][\d,]* executions in \d+ s; findings: 0")
        self.assertTrue((self.folder / "campaign/corpus").is_dir())

    def test_a_crash_a_hang_and_a_leak_are_saved_with_a_command_that_replays_them(self):
        for bug, jobs, seconds in (("crash", 1, 60), ("hang", 2, 60), ("leak", 1, 5)):
            with self.subTest(bug):
                shutil.rmtree(self.folder / "campaign", ignore_errors=True)
                output = self.fuzz("--seconds", seconds, "--jobs", jobs, bug=bug, status=1)
                command = re.search(r"Replay: (.*)", output)[1]
                self.call(*shlex.split(command), env={"BUG": bug}, status=1)
                notes = [path.read_text() for path in self.folder.glob("campaign/findings/*.txt")]
                self.assertIn(command, "".join(notes))

    def test_a_crashing_seed_is_a_finding(self):
        self.write("corpus/bad", "C")
        self.assertIn("already fail", self.fuzz("--seconds", "1", bug="crash", status=1))

    def test_an_engine_that_does_not_run_is_no_pass(self):
        self.write("bin/fuzz-toy", "#!/bin/sh\n")
        self.fuzz("--seconds", "1", status=2)


class LibFuzzer(OnEitherEngine, ToyCase):
    engine, compiler = "libfuzzer", "clang"

    def test_merging_prunes_duplicates_but_never_regressions(self):
        kept = self.write("corpus/regressions/" + "a" * 40, "same")
        for name in "bcd":
            self.write("corpus/" + name * 40, f"same {name}")
        self.write("campaign/corpus/new", "same e")
        self.fuzz("--merge")
        self.assertTrue(kept.exists() and (self.folder / "corpus/seed").exists())
        self.assertEqual(len(list(self.folder.glob("corpus/" + "?" * 40))), 1)

    def test_merging_keeps_a_boundary_and_what_killed_a_mutant(self):
        killer = self.write("corpus/mutants/" + "a" * 40, "x")
        self.compile("volatile int sink; int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)"
                     "{ if (size > 0 && data[0] < 100) sink++; return 0; }",
                     "-fsanitize=fuzzer", name="bin/fuzz-toy", compiler="clang")
        for value in (7, 99, 100, 200):
            self.write(f"campaign/corpus/{value}", bytes([value]))
        self.fuzz("--merge")
        kept = {path.read_bytes()[0] for path in self.folder.glob("corpus/" + "?" * 40)}
        self.assertLessEqual({99, 100}, kept)
        self.assertTrue(killer.exists())

    def test_replay_names_each_failing_input_and_refuses_to_replay_nothing(self):
        for name in ("C1", "fine", "C2"):
            self.write(f"corpus/{name}", name)
        output = self.call("bin/replay-toy", "corpus", env={"BUG": "crash"}, status=1).stdout
        self.assertEqual(re.findall(r"FAILED corpus/(\w+)", output), ["C1", "C2"])
        (self.folder / "empty").mkdir()
        for arguments in (["empty"], ["missing"], []):
            self.call("bin/replay-toy", *arguments, status=2)

    def test_an_unknown_target_and_a_stale_planted_bug_cannot_run(self):
        self.assertIn("heap", self.call(ROOT / "scripts/fuzz", "haep", status=2).stderr)
        bugs = self.write("bugs.ini", "[old]\ntarget=heap\nfile=src/heap/index.c\n"
                                      "find=long gone\nreplace=\n")
        done = self.call(ROOT / "scripts/planted", "--bugs", bugs, status=2)
        self.assertIn("old no longer applies", done.stderr)


class Afl(OnEitherEngine, ToyCase):
    engine, compiler = "afl", "afl-clang-fast"


unittest.main()
