"""The OSS-Fuzz build script, run as that service runs it."""

import unittest
import zipfile

from support import ROOT, Case


class OssFuzz(Case):
    def test_every_target_is_built_with_the_given_flags_and_runs_its_seeds(self):
        flags = "-O0 -fsanitize=address,fuzzer-no-link"
        out = self.folder / "out"
        self.call(ROOT / ".clusterfuzzlite/build.sh", env={
            "CC": "clang", "CXX": "clang++", "CFLAGS": flags, "CXXFLAGS": flags, "OUT": str(out),
            "LIB_FUZZING_ENGINE": "-fsanitize=fuzzer", "WORK": str(self.folder),
            "CMAKE_GENERATOR": "Ninja"})
        for target in (path.stem for path in ROOT.glob("fuzz/targets/*.cmake")):
            with zipfile.ZipFile(out / f"fuzz-{target}_seed_corpus.zip") as seeds:
                seeds.extractall(self.folder / target, seeds.namelist()[:50])
            self.assertIn("__asan_report_load", self.call("nm", out / f"fuzz-{target}").stdout)
            log = self.call(out / f"fuzz-{target}", "-runs=0", target).stderr
            self.assertRegex(log, r"DONE +cov: \d\d+")
        self.assertTrue((out / "fuzz-trace.dict").is_file())


unittest.main()
