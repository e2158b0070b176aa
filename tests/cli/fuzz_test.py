"""coalmine fuzz, on allocators with one bug each and on sound ones."""

import re
import sys
import unittest

from support import COALMINE, MALLOC, ROOT, Case, fuzz_input

sys.path.insert(0, str(ROOT / "bench"))
from harness.allocators import peer

ALLOCATORS = ROOT / "tests/cli/allocators"
SOUND = (ALLOCATORS / "first_fit.c").read_text()
FREE = "((chunk *)block)[-1].used = 0;"
OF_SIZE_0 = "block != NULL && ((chunk *)block)[-1].asked == 0"
REALLOC = "size_t had ="
# The check that must fail, and the change that causes it.
MISALIGNED = ("alignment", "(size + 15) & -16", "(size + 7) & -8")
DIRTY = ("calloc-not-zero", "block, 0, count", "block, 1, count")
WRAPS = ("size-overflow", "size != 0 && count > SIZE_MAX / size", "0")
NULL_FREED = ("crash", "if (block != NULL)\n", "")
UNMERGED = ("lost-memory", "while (!at->used &&", "while (0 &&")
BUGS = [
    MISALIGNED, DIRTY, WRAPS, NULL_FREED, UNMERGED,
    ("overlap", "(chunk){needed, 1, size}", "(chunk){needed, size != 0, size}"),
    ("lost-contents", FREE, f"{{ {FREE} pool[sizeof(chunk)] ^= block != pool + sizeof(chunk); }}"),
    ("realloc-damage", "had < size ? had : size", "had < size ? had / 2 : size"),
    ("crash", "if (old == NULL)", "if (0)"),
    ("crash", REALLOC, f"if (size == 0) abort(); {REALLOC}"),
    ("hang", "if (block != NULL)\n", f"while ({OF_SIZE_0}) pause(); if (block != NULL)\n"),
    ("lost-memory", FREE, ";"),
]


def changed(*changes):
    source = SOUND
    for *_, old, new in changes:
        assert old in source, old
        source = source.replace(old, new)
    return source


class Fuzz(Case):
    def library(self, source, *flags):
        return self.compile(source, "-shared", "-fPIC", "-O", *flags, name="my.so")

    def fuzz(self, library, *arguments, **more):
        return self.coalmine("fuzz", library, "--seed", "1", *arguments, **more).stdout

    def finds(self, check, source, *arguments):
        output = self.fuzz(self.library(source), "--prefix", "my_", "--seconds", "120", *arguments,
                           status=1)
        self.assertIn(f"Found: {check}\n", output)
        return output

    def passes(self, source, *arguments):
        output = self.fuzz(self.library(source), "--prefix", "my_", "--seconds", "1", *arguments)
        self.assertIn("Nothing found", output)
        return output

    def reproducer_status(self):
        self.call("gcc", "-Wall", "-Werror", "repro.c", "-o", "repro")
        return self.call("./repro", status=None).returncode

    def replayer(self, source, fields, *flags):
        """What coalmine_add_fuzzer builds, without an engine."""
        names = ("foreign/calls foreign/run foreign/target program/decode driver/replay "
                 "driver/input_file").split()
        adapter = f"#include <coalmine/fuzz.h>\nconst cm_allocator cm_fuzzed_allocator = {{{fields}}};"
        if not (self.folder / "harness.o").exists():
            self.call("gcc", "-O1", "-r", f"-I{ROOT}/fuzz", f"-I{ROOT}/include", "-o", "harness.o",
                      *(ROOT / f"fuzz/{name}.c" for name in names))
        return self.compile(f"{source}\n{adapter}", "-O", "harness.o", *flags)

    def test_each_bug_is_found_shrunk_and_reproduced(self):
        for bug in BUGS:
            with self.subTest(bug):
                output = self.finds(bug[0], changed(bug), "-o", "repro.c")
                self.assertLessEqual(output.count("\n    "), 8, output)
                self.assertNotEqual(self.reproducer_status(), 0)
                self.library(SOUND)
                self.call("./repro")

    def test_memory_that_one_path_loses_is_found(self):
        self.assertIn("realloc(", self.finds("lost-memory", changed(("my_free(old);", ""))))

    def test_a_small_loss_shows_in_a_large_heap(self):
        large = ("1 << 20", "1 << 29")
        mostly = "{ static int calls; if (((chunk *)%s)[-1].asked > 64 || ++calls %% 16) %s }"
        for loss in (("my_free(old);", mostly % ("old", "my_free(old);")), (FREE, mostly % ("block", FREE))):
            with self.subTest(loss):
                replay = self.replayer(changed(large, loss), "my_malloc, my_free, NULL, my_realloc")
                self.assertIn("64 rounds left less room",
                              self.call(replay, self.write("empty", ""), status=1).stderr)
        self.assertNotIn("Not checked", self.passes(changed(large)))

    def test_a_size_class_that_loses_its_blocks_is_found(self):
        source = (ALLOCATORS / "size_classes.c").read_text()
        leaking = source.replace("    freed->next =", "    if (freed->class_size == 32) return;\n    freed->next =")
        flags = (f"-I{ALLOCATORS}", "-DLIMIT=524288", "-DSLAB=0", "-DBORROWS=0")
        output = self.fuzz(self.library(leaking, *flags), "--prefix", "class_", "--seconds", "1",
                           "-o", "repro.c", status=1)
        self.assertRegex(output, r"malloc\((1[7-9]|2\d|3[012])\) returns NULL, though every block")
        self.assertEqual(self.reproducer_status(), 1)
        self.library(source, *flags)
        self.call("./repro")

    def test_shrinking_makes_no_leak_of_its_own(self):
        tiny = ("1 << 20", "1024")
        for seed in "123":
            self.finds("lost-memory", changed(tiny, ("my_free(old);", "")), "--seed", seed, "-o", "repro.c")
            self.library(changed(tiny))
            self.assertEqual(self.reproducer_status(), 0)

    def test_a_kind_of_call_is_skipped_at_every_size(self):
        self.passes(changed(("if (old == NULL)", "if (0)")), "--skip", "realloc-null")
        hates_zero = changed(("if (size > sizeof pool)", "if (size == 0) abort(); if (size > sizeof pool)"))
        self.assertIn("--skip malloc-zero", self.finds("crash", hates_zero, "--skip", "realloc"))
        self.passes(hates_zero, "--skip", "malloc-zero,realloc-zero")

    def test_the_replay_lists_the_calls_however_the_allocator_dies(self):
        self.write("empty", "")
        for death in ("abort()", "exit(0)", "__builtin_trap()", "pause()", "*(volatile int *)block = 1"):
            for fields in ("", ", .start = start"):
                with self.subTest(death, fields=fields):
                    source = changed(("if (block != NULL)\n", f"if (block == NULL) {death};\n"))
                    replay = self.replayer(source + "void start(void) {}", "my_malloc, my_free" + fields,
                                           *(["-fsanitize=undefined", "-fno-sanitize-recover"] * ("*" in death)))
                    said = self.call(replay, "--timeout", "1", "empty", status=1).stderr
                    self.assertEqual(said.count("    free(NULL)\n"), 1, said)

    def test_a_cap_on_requests_hides_no_lost_memory(self):
        capped = ("size > sizeof pool", "size > sizeof pool / 100")
        self.assertIn("did not give it back", self.finds("lost-memory", changed(capped, (FREE, ";"))))
        self.assertIn("not merged", self.finds("lost-memory", changed(capped, UNMERGED)))
        self.assertNotIn("Not checked", self.passes(changed(capped)))
        tiny_cap = ("size > sizeof pool", "size > 8")
        self.assertIn("was not filled", self.passes(changed(tiny_cap, (FREE, ";"))))

    def test_one_finding_does_not_hide_the_next(self):
        source = changed(MISALIGNED, DIRTY, WRAPS, NULL_FREED, UNMERGED)
        library, skips = self.library(source), []
        for _ in range(5):
            output = self.fuzz(library, "--prefix", "my_", "--seconds", "120", "-o", "repro.c",
                               *skips, status=1)
            skips += ["--skip", re.search(r"Add --skip (\S+) ", output)[1]]
        self.assertCountEqual(skips[1::2], ["alignment", "calloc-not-zero", "size-overflow",
                                            "free-null", "lost-memory"])
        self.assertEqual(self.reproducer_status(), 1)
        self.assertIn("lost-memory", self.call("./repro", status=1).stderr)
        self.assertIn("Skipped, as asked: alignment", self.passes(source, "--skip", ",".join(skips[1::2])))
        self.finds("lost-memory", changed(NULL_FREED, UNMERGED), "--skip", "crash")
        self.refuses("fuzz", library, "--skip", "overlaps", saying="overlap, .*not 'overlaps'")

    def test_every_result_that_c_allows_is_accepted(self):
        """realloc(p, 0) may return NULL, whether it freed the block or not."""
        for action in ("my_free(old);", ""):
            self.passes(changed((REALLOC, f"if (size == 0) {{ {action} return NULL; }} {REALLOC}"),
                                ("size > sizeof pool", "size == 0 || size > sizeof pool")))

    def test_a_listing_shows_what_returned_null(self):
        output = self.finds("crash", changed(
            ("if (size > sizeof pool)", "static int refused; if (refused) abort();"
                                        "if (size > sizeof pool && ++refused)")))
        self.assertRegex(output, r"\n\n    p0 = .*  // returned NULL\n    p\d = [^/]*\n\nAt the last")

    def test_alignment_and_init(self):
        source = changed(MISALIGNED, ("if (at->size == 0)", "if (at->size == 0) return NULL; if (0)"))
        source += "void prepare(void) { ((chunk *)pool)->size = sizeof pool; }"
        library = self.library(source)
        self.refuses("fuzz", library, "--prefix", "my_", "--seconds", "1", saying="--init")
        for name in ("missing", "getpid"):
            self.refuses("fuzz", library, "--init", name, saying=f"--init.*{name}")
        self.refuses("fuzz", library, "--alignment", "12", saying="power of two")
        replay = self.replayer(SOUND, "my_malloc, my_free, .alignment = 3")
        self.assertIn("power of two", self.call(replay, self.write("empty", ""), status=2).stderr)
        self.assertIn("--alignment", self.finds("alignment", source, "--init", "prepare"))
        self.passes(source, "--init", "prepare", "--alignment", "8")
        self.assertIn("--init", self.finds("crash", source.replace("== 0) return NULL;", "== 0) abort();")))
        self.finds("alignment", source.replace("7) & -8", "3) & -4"), "--init", "prepare",
                   "--alignment", "8", "-o", "repro.c")
        self.assertEqual(self.reproducer_status(), 1)
        self.library(source)
        self.call("./repro")

    def test_size_classes_raise_no_false_alarm(self):
        inputs = sorted(path for path in (ROOT / "corpus/heap").iterdir() if path.is_file())[:60]
        for limit, slab, borrows in ((1 << 19, 0, 0), (128, 0, 0), (32, 0, 0), (64, 0, 0), (64, 4096, 0), (1024, 16384, 1)):
            with self.subTest(limit=limit, slab=slab):
                replay = self.replayer(
                    '#include "size_classes.c"\n'
                    "void start(void) { memset(pool, 0, 16); memset(lists, 0, sizeof lists); }",
                    "class_malloc, class_free, .start = start", f"-I{ALLOCATORS}",
                    f"-DLIMIT={limit}", f"-DSLAB={slab}", f"-DBORROWS={borrows}")
                said = self.call(replay, *inputs).stderr
                self.assertEqual(said.count("by size class"), 1)

    def test_the_adapter_makes_the_same_checks(self):
        start = "void start(void) { memset(pool, 0, 16); }"
        self.write("empty", "")
        for fields in ("my_malloc, my_free", "my_malloc, my_free, .start = start"):
            for bug, said in ((UNMERGED, "not merged"), ((FREE, ";"), "did not give it back"),
                              (NULL_FREED, "")):
                with self.subTest(fields=fields, bug=bug):
                    replay = self.replayer(changed(bug) + start, fields)
                    self.assertIn(said, self.call(replay, "empty", status=1).stderr)
        for skip, status in (("free-null, lost-memory", 0), ("free-null", 1), ("crash", 2)):
            replay = self.replayer(changed(UNMERGED, NULL_FREED), f'my_malloc, my_free, .skip = "{skip}"')
            self.assertEqual("not 'crash'" in self.call(replay, "empty", status=status).stderr,
                             skip == "crash")

    def test_show_lists_what_the_adapter_ran(self):
        self.write("crash-1", fuzz_input((), (0, 1, 0, 0, 24), (0, 2, 0, 0, 0, 0xF0), (84, 3, 2, 0, 8)))
        replay = self.replayer(changed(DIRTY), 'my_malloc, my_free, my_calloc, .skip = "lost-memory"')
        calls = ["p0 = malloc(24)", f"p1 = malloc({2**64 - 33})", "p2 = calloc(2, 8)"]
        self.assertRegex(self.call(replay, "crash-1", status=1).stderr,
                         r"malloc\(24\)\n.*malloc\(\d+\)  // returned NULL\n.*calloc\(2, 8\)\nfailed")
        shown = self.coalmine("show", "--target", "allocator", "crash-1")
        self.assertEqual(re.findall(r"    (p\d = .*)", shown.stdout)[:3], calls)
        self.assertEqual(shown.stderr, "")
        self.assertIn("--target allocator", self.coalmine("show", "crash-1").stderr)

    def test_missing_functions_are_named_and_never_taken_from_libc(self):
        source = SOUND.replace("my_malloc", "malloc").replace("my_free", "free")
        output = self.fuzz(self.library(source), "--seconds", "1")
        for name in ("calloc", "realloc", "aligned_alloc", "posix_memalign"):
            self.assertIn(f"lacks it: {name}\n", output)
        self.refuses("fuzz", self.library(SOUND), saying="missing symbol malloc.*--prefix")

    def test_no_false_alarm_on_real_allocators(self):
        for library in ("libc.so.6", MALLOC, peer("jemalloc").library, peer("scudo").library):
            with self.subTest(library):
                self.assertIn("Nothing found", self.fuzz(library, "--seconds", "2"))

    def test_no_false_alarm_on_glibc_with_a_bound(self):
        """Its caches take a little more in each of the first rounds."""
        output = self.call("prlimit", "--as=409600000", COALMINE, "fuzz", "libc.so.6", "--seconds", "1")
        self.assertNotIn("no bound", output.stdout)

    def test_mimalloc_is_blamed_only_for_what_a_plain_program_confirms(self):
        """Version 2.0.9 misaligns a block whose size and alignment are both 256, 512 or 1024."""
        library = peer("mimalloc").library
        plain = self.compile("int main(void) { return (uintptr_t)aligned_alloc(512, 512) % 512 > 0; }")
        skips = []
        if self.call(plain, env={"LD_PRELOAD": str(library)}, status=None).returncode == 1:
            self.assertIn("Found: alignment", self.fuzz(library, "--seconds", "60", status=1))
            skips = ["--skip", "aligned_alloc", "--skip", "posix_memalign"]
        self.assertIn("Nothing found", self.fuzz(library, "--seconds", "2", *skips))

    def test_what_cannot_run_exits_with_2(self):
        self.refuses("fuzz", "./missing.so", saying="No such file")
        self.refuses("fuzz", self.write("text.so", "text"), saying="cannot load")
        self.refuses("fuzz", self.library(SOUND, "-Wl,-z,nodlopen"), saying="LD_PRELOAD=")
        never = self.library("void *malloc(size_t size) { return 0; } void free(void *p) {}")
        self.refuses("fuzz", never, "--seconds", "1", saying="every allocation failed")


unittest.main()
