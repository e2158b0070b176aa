"""scripts/lint-includes passes a small tree that is in order, and fails each kind of disorder."""

import unittest

from support import ROOT, Case

TREE = {
    "src/os/CMakeLists.txt": "coalmine_layer(os)",
    "src/malloc/state/CMakeLists.txt": "coalmine_layer(state USES os)",
    "src/malloc/arena/CMakeLists.txt": "coalmine_layer(arena USES state)",
    "src/malloc/mapped/CMakeLists.txt": "coalmine_layer(mapped\n  USES state)",
    "src/os/a.h": "#include <stdio.h>",
    "src/heap/a.h": "",
    "src/malloc/state/a.h": '#include "os/a.h"',
    "src/malloc/arena/a.h": '#include "os/a.h"',
    "src/malloc/mapped/a.h": '#include "malloc/state/a.h"',
    "src/cli/main.c": '#include "cli/run/a.h"',
    "src/cli/common/a.h": '#include "heap/a.h"',
    "src/cli/run/a.h": '#include "cli/common/a.h"',
    "fuzz/driver/a.h": "",
    "fuzz/runner/a.h": '#include "driver/a.h"',
    "fuzz/dropin/a.c": '#include "malloc/arena/a.h"',
    "tests/malloc/a.c": '#include "malloc/arena/a.h"',
}
DISORDER = [
    ("src/os/b.c", '#include "malloc/state/a.h"', "climbs to src/malloc/state"),
    ("src/malloc/state/b.c", '#  include "../arena/a.h"', "climbs to src/malloc/arena"),
    ("src/malloc/arena/b.c", "#include <malloc/mapped/a.h>", "climbs to src/malloc/mapped"),
    ("src/heap/b.c", '#include "os/a.h"', "climbs"),
    ("fuzz/model/b.c", '#include "heap/a.h"', "climbs"),
    ("bench/heap/b.c", '#include "cli/common/a.h"', "climbs"),
    ("fuzz/driver/b.c", '#include "runner/a.h"', "a circle"),
    ("src/cli/view/b.c", '#include "cli/run/a.h"', "through src/cli/common"),
    ("src/cli/run/b.c", '#include "malloc/state/a.h"', "private to the drop-in"),
    ("tests/heap/b.c", '#include "malloc/state/a.h"', "private to the drop-in"),
    ("src/new/b.c", '#include "os/a.h"', "no row"),
    ("src/record/CMakeLists.txt", "add_library(b ../malloc/state/a.c)", "the drop-in's files"),
    ("fuzz/targets/b.cmake", "file(GLOB b ${TOP}/src/malloc/*.c)", "the drop-in's files"),
]


class Includes(Case):
    def lint(self, status):
        return self.call(ROOT / "scripts/lint-includes", self.folder, status=status).stdout

    def test_each_kind_of_disorder_is_named_with_its_place(self):
        for name, text in TREE.items():
            self.write(name, text)
        self.assertEqual(self.lint(status=0), "")
        for name, text, words in DISORDER:
            with self.subTest(name):
                path = self.write(name, text)
                output = self.lint(status=1)
                path.unlink()
                self.assertRegex(output, f"{name}:1.*{words}")


unittest.main()
