"""`coalmine run` finds ordinary bugs in optimised programs, however full the heap is."""

import unittest

from bugs.catalogue import BUGS, CROWD, HERE
from reporting import objects
from support import ABORTED, Case


class Bugs(Case):
    def finds(self, bug, program, kind, options, crowd):
        done = self.coalmine("run", "--options", f"format=json:{options}".strip(":"), program,
                             status=ABORTED, env={"CROWD": str(crowd)})
        [report] = [entry for entry in objects(done.stderr) if "found_by" in entry]
        self.assertEqual(report["kind"], kind)
        places = {(frame.get("file", "").rpartition("/")[2], frame.get("line"))
                  for role in ("found_stack", "allocated_stack") for frame in report[role]}
        self.assertIn((bug.file, bug.line), places)

    def test_each_is_reported_with_its_line(self):
        for bug in BUGS:
            program = bug.build(self.folder)
            for crowd in (0, CROWD):
                with self.subTest(bug.file, crowd=crowd):
                    if bug.kind:
                        self.finds(bug, program, bug.kind, "", crowd)
                    elif bug.options and crowd == 0:
                        self.finds(bug, program, bug.kind_with_options, bug.options, crowd)

    def test_the_crowd_is_innocent_and_as_large_as_it_says(self):
        program = self.compile("int main(void) {}", "-O2", HERE / "crowd.c")
        done = self.coalmine("run", "--options", "format=json:stats=1", program,
                             env={"CROWD": str(CROWD)})
        [totals] = [entry for entry in objects(done.stderr) if entry["kind"] == "stats"]
        self.assertGreaterEqual(totals["region_used_bytes"], CROWD * 64)
        self.assertEqual(totals["faults"], 0)

    def test_every_program_is_listed(self):
        self.assertCountEqual((HERE / "programs").iterdir(), [bug.source for bug in BUGS])


unittest.main()
