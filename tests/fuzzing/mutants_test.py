"""scripts/mutants changes code and only code, in each of its ways, and finds what kills it."""

import sys
import unittest

from support import ROOT
from toy import ToyCase

sys.path.insert(0, str(ROOT / "scripts/lib"))

from fuzzing.mutants import mutants_in
from fuzzing.replay import Replayer

SOURCE = """#include <a1.h>
#if A > 1
/* if (a < 2) */
bool f(item *p, size_t n)
{
    size_t m = n >> 0xfU;
    if (g(p->a1, "a < 3") <= n - 1)
        h(p,
          'x');
    p->b += m;
    return true;
}
"""


class Mutants(ToyCase):
    def test_these_are_all_the_mutants(self):
        self.assertEqual([mutant.describe(SOURCE) for mutant in mutants_in("f.c", SOURCE)], [
            "f.c:7:27: relation: `<=` to `<`",
            "f.c:7:31: off by one: `- 1` to ``",
            "f.c:6:21: constant: `0xf` to `0x10`",
            "f.c:7:34: constant: `1` to `2`",
            "f.c:11:12: constant: `true` to `false`",
            'f.c:7:9: negation: `g(p->a1, "a < 3") <= n - 1` to `!(g(p->a1, "a < 3") <= n - 1)`',
            "f.c:8:9: deletion: `h(p, 'x');` to `;`",
            "f.c:10:5: deletion: `p->b += m;` to `;`",
        ])

    def test_a_mutant_moves_no_line(self):
        for mutant in mutants_in("f.c", SOURCE):
            self.assertNotEqual(mutant.applied_to(SOURCE), SOURCE)
            self.assertEqual(mutant.applied_to(SOURCE).count("\n"), SOURCE.count("\n"))

    def test_the_one_input_that_fails_is_found(self):
        self.build_toy()
        inputs = [self.write(f"inputs/{name}", name) for name in "abcKde"]
        replayer = Replayer(self.write("replay", '#!/bin/sh\nBUG=check exec "${0%/*}/bin/replay-toy" "$@"'), 60)
        replayer.program.chmod(0o755)
        self.assertEqual(replayer.a_failing_input(inputs).name, "K")
        self.assertIsNone(replayer.a_failing_input(inputs[:3]))


unittest.main()
