"""Guarding by site: rare sites in crowded heaps, long runs, and --focus."""

import re
import unittest

from reporting import Preloaded
from support import ABORTED

CROWD = """
#include <stdlib.h>
static void *volatile kept;
static void crowd(long count) { while (count-- > 0) kept = malloc(40); }
"""


class Guarding(Preloaded):
    def test_a_rare_site_is_guarded_however_full_the_heap_is(self):
        program = self.compile(CROWD + """
int main(void) { crowd(100000); volatile char *stale = malloc(100); free((void *)stale); return *stale; }
""")
        for profile in ("debug", "guard"):
            with self.subTest(profile):
                report = self.preloaded(program, f"profile={profile}:guard_budget=4000", status=ABORTED).stderr
                self.assertIn("use-after-free", report)
                self.assertEqual(report.count("too many blocks to guard"), profile == "guard")

    def test_a_budget_of_zero_guards_nothing(self):
        program = self.compile("""
#include <stdlib.h>
int main(void) { volatile char *stale = malloc(100); free((void *)stale); return *stale * 0; }
""")
        self.preloaded(program, "profile=debug", status=ABORTED)
        self.assertEqual(self.preloaded(program, "profile=debug:guard_budget=0").stderr, "")

    def test_the_budget_bounds_the_guarded_blocks_of_many_sites(self):
        program = self.compile(CROWD + """
#define TEN(x) x x x x x x x x x x
int main(void) { TEN(TEN(TEN(crowd(20);))) }
""")
        report = self.preloaded(program, "profile=debug:guard_budget=500:stats=1").stderr
        self.assertIn(int(re.search(r"mapped_blocks: (\d+)", report)[1]), range(400, 501))

    def test_guards_leave_a_limited_address_space_to_the_program(self):
        program = self.compile(CROWD + """
#define TEN(x) x x x x x x x x x x
int main(void) { TEN(TEN(TEN(crowd(30);))) return mmap(0, 150 << 20, 0, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) == MAP_FAILED; }
""")
        for profile in ("debug", "guard"):
            self.preloaded("sh", f"profile={profile}", "-c", f"ulimit -v 200000; exec {program}")

    def test_a_hot_site_is_still_sampled(self):
        program = self.compile("""
#include <stdlib.h>
int main(void)
{
    for (long i = 0; i < 300000; i++) {
        volatile char *block = malloc(48);
        free((void *)block);
        if (i > 100000)
            (void)*block;
    }
}
""")
        self.assertIn("use-after-free", self.preloaded(program, "profile=debug", status=ABORTED).stderr)

    def test_sampling_outlasts_blocks_that_live_for_ever(self):
        program = self.compile(CROWD + """
int main(void)
{
    crowd(500000);
    for (int i = 0; i < 10000; i++) { volatile char *stale = malloc(48); free((void *)stale); (void)*stale; }
}
""")
        self.assertIn("use-after-free", self.preloaded(program, "sample_rate=20", status=ABORTED).stderr)

    def test_the_advice_of_a_late_report_stops_at_the_write(self):
        for kind, offset in (("heap-overflow", 13), ("heap-underflow", -1)):
            with self.subTest(kind):
                program = self.compile(f"""
#include <stdlib.h>
static void spoil(volatile char *block) {{ block[{offset}] = 1; }}
int main(void)
{{
    for (int i = 0; i < 3000; i++) {{
        char *block = malloc(13);
        if (i == 2999)
            spoil(block);
        free(block);
    }}
}}
""")
                late = self.coalmine("run", "--options", "guard_budget=0", program, status=ABORTED).stderr
                self.assertIn("Found by free", late)
                site = re.search(r"coalmine run --focus (\S+) -- ", late)[1]
                exact = self.coalmine("run", "--focus", site, program, status=ABORTED).stderr
                self.assertRegex(exact, rf"(?s){kind}.*offset {offset}.*Found at the .*#0  spoil")

    def test_a_focus_keeps_to_the_budget_and_says_if_it_met_nothing(self):
        program = self.compile(CROWD + "int main(void) { crowd(5000); ((char *)kept)[40] = 1; free(kept); }")
        late = self.preloaded(program, "profile=debug:guard_budget=0", status=ABORTED).stderr
        site = re.search(r"--focus (\S+)", late)[1]
        self.assertIn("too many blocks", self.preloaded(program, f"profile=debug:focus=0x{site}:guard_budget=100",
                                                        status=ABORTED).stderr)
        self.assertIn("no block at the site", self.coalmine("run", "--focus", site, "true").stderr)

    def test_a_bad_site_is_refused(self):
        self.assertIn("such as", self.coalmine("run", "--focus", "main.c:3", "true", status=2).stderr)


if __name__ == "__main__":
    unittest.main()
