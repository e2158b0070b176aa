"""scripts/bench must do its sums right, and refuse runs whose figures would mean nothing.

Usage: benchmark_test.py LIBCOALMINE_MALLOC
"""

import json
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from xml.etree import ElementTree

from session import ROOT

LIBRARY = sys.argv.pop()


class Benchmark(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def bench(self, *arguments, status=0):
        command = [ROOT / "scripts/bench", "--build", self.folder, "--markdown", *arguments]
        done = subprocess.run(command, capture_output=True, text=True, cwd=self.folder)
        self.assertEqual(done.returncode, status, done.stderr)
        return done.stdout + done.stderr

    def measure(self, *arguments, status=0):
        return self.bench("-n1", "-wphases", "--coalmine", LIBRARY, *arguments, status=status)

    def save(self, **seconds):
        """The same samples for every pattern, with a CPU time of 1."""
        samples = {
            name: [{"wall": value, "cpu": 1, "rss": 2**20} for value in values]
            for name, values in seconds.items()
        }
        saved = {
            "format": 1,
            "machine": "a machine",
            "clock": "wall",
            "allocators": {name: {} for name in seconds},
            "samples": dict.fromkeys(["churn", "churn-all", "handoff", "growth", "phases"], samples),
        }
        (self.folder / "saved.json").write_text(json.dumps(saved))
        return "--load=saved.json"

    def test_ratios_pair_samples_of_one_round_and_targets_follow_them(self):
        saved = self.save(glibc=[1, 2, 10], coalmine=[1.4, 1, 12], scudo=[2, 2, 15])
        output = self.bench(saved)
        self.assertIn("| churn, one thread | 2.00 s | 1.20 (0.50–1.40) | 1.50 (1.00–2.00)", output)
        self.assertIn("| patterns, geometric mean |  | 1.20 (0.50–1.40) |", output)
        self.assertIn("| Churn, one thread | ≤ 1.50× glibc | 1.200× | met |", output)
        self.assertIn("| Churn, one thread | ≤ 0.60× scudo | 0.700× | MISSED |", output)
        self.assertNotIn("Real programs", output)
        self.assertIn("≤ 0.80× glibc | 1.000× | MISSED", self.bench(saved, "--cpu-time"))
        self.assertIn("| churn, one thread | 1.00 s | 1.00 | 1.00 |", self.bench(saved, "--least"))

    def test_a_shape_is_judged_at_its_peak_and_when_idle(self):
        self.save(glibc=[1], coalmine=[1])
        saved = json.loads((self.folder / "saved.json").read_text())
        saved["samples"] = {"pool": {
            name: [{"wall": 1, "cpu": 1, "rss": peak * 2**20, "idle": idle * 2**20}]
            for name, peak, idle in (("glibc", 48, 4), ("coalmine", 92, 38))}}
        (self.folder / "saved.json").write_text(json.dumps(saved))
        output = self.bench("--load=saved.json")
        self.assertIn("| idle pool of 8 | 48 / 4 | 92 / 38 |", output)
        self.assertIn("peak | ≤ 1.25× glibc + 32 = 92 MiB | 92 MiB | met |", output)
        self.assertIn("idle | ≤ 1.25× glibc + 32 = 37 MiB | 38 MiB | MISSED |", output)

    def test_a_name_in_the_chart_stays_text(self):
        self.bench(self.save(**{"glibc": [1], "<b>&": [2]}), "--chart=chart.svg")
        self.assertIn("<b>&", ElementTree.parse(self.folder / "chart.svg").getroot().itertext())

    def test_a_file_of_something_else_is_refused(self):
        for text in ("", "[]", '{"format": 1}'):
            (self.folder / "other.json").write_text(text)
            self.assertIn("does not hold results", self.bench("--load=other.json", status=2))

    def test_a_run_is_saved_and_reads_back_the_same(self):
        table = self.measure("-acoalmine").partition("[1/1]")[0]
        self.assertIn("Sizes in phases, peak RSS", table)
        self.assertEqual(self.bench("--load=results.json"), table)

    def test_a_library_that_serves_no_malloc_is_refused(self):
        subprocess.run(["cc", "-shared", "-xc", "/dev/null", "-o", self.folder / "x.so"], check=True)
        output = self.measure("-aglibc", "--library=idle=x.so", status=2)
        self.assertIn("takes malloc from libc.so.6, not from x.so", output)

    def test_a_run_with_other_output_is_refused(self):
        self.assertIn("gives other output", self.measure("-aglibc", "--options=stats=1", status=2))


if __name__ == "__main__":
    unittest.main()
