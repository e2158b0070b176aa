"""With AFL_PRELOAD, AFL++ reports a bug that it misses on glibc."""

import re
import unittest

from support import ABORTED, MALLOC, ROOT, Case

ANY_MACHINE = dict.fromkeys(["AFL_NO_UI", "AFL_NO_AFFINITY", "AFL_SKIP_CPUFREQ",
                             "AFL_I_DONT_CARE_ABOUT_MISSING_CRASHES"], "1")


class AflPreload(Case):
    def setUp(self):
        super().setUp()
        self.call("afl-clang-fast", ROOT / "examples/afl-preload/record_parser.c", "-o", "parser")
        self.write("seeds/short", "name=value\n")

    def crashes(self, output, executions, **variables):
        self.call("afl-fuzz", "-i", "seeds", "-o", output, "-s", "1", "-t", "5000",
                  "-E", executions, "--", "./parser", env={**ANY_MACHINE, **variables})
        stats = (self.folder / output / "default/fuzzer_stats").read_text()
        self.assertGreater(int(re.search(r"execs_done +: (\d+)", stats)[1]), executions / 2)
        self.assertRegex(stats, r"stability +: 100\.00%")
        return list((self.folder / output).glob("default/crashes/id*"))

    def test_glibc_hides_the_overflow(self):
        self.assertEqual(self.crashes("glibc", 5000), [])

    def test_coalmine_shows_it_repeatably(self):
        self.needs_fixed_addresses()
        for profile in ("debug", "guard"):
            options = f"profile={profile}:seed=1"
            crashes = self.crashes(profile, 1000, AFL_PRELOAD=str(MALLOC), COALMINE_OPTIONS=options)
            self.assertTrue(crashes)
            command = ["sh", "-c", 'exec setarch -R env LD_PRELOAD="$0" ./parser <"$1"', MALLOC,
                       crashes[0]]
            reports = [self.call(*command, env={"COALMINE_OPTIONS": options}, status=ABORTED).stderr
                       for _ in range(2)]
            self.assertRegex(reports[0], "heap-overflow .* 12 bytes, at offset 12")
            self.assertEqual(*(re.sub(r"(process|thread) \d+|Time: .*", "", report)
                               for report in reports))


unittest.main()
