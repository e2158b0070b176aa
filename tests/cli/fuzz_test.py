"""coalmine fuzz, on allocators with one bug each and on sound ones."""

import sys
import unittest

from support import MALLOC, ROOT, Case

sys.path.insert(0, str(ROOT / "bench"))
from harness.allocators import peer

SOUND = """
static _Alignas(16) char pool[1 << 26];
static size_t top;
static void *last;
void *my_malloc(size_t size) {
    if (size > sizeof pool - top - 64) return NULL;
    size_t *header = (size_t *)(pool + top);
    top += 16 + (size + 15 & -16);
    *header = size;
    return last = header + 2;
}
void my_free(void *block) { /* Keeps it. */ }
void *my_calloc(size_t count, size_t size) {
    if (size && count > SIZE_MAX / size) return NULL;
    void *block = my_malloc(count * size);
    return block ? memset(block, 0, count * size) : NULL;
}
void *my_realloc(void *old, size_t size) {
    size_t had = old ? ((size_t *)old)[-2] : 0;
    void *block = my_malloc(size);
    return block ? memcpy(block, old, had < size ? had : size) : NULL;
}
"""
# What must be found, and the change that causes it.
BUGS = [
    ("overlap", "top += 16 + (size + 15 & -16);", "top += size > 99 ? 32 : 16 + (size + 15 & -16);"),
    ("align", "(size + 15 & -16)", "(size + 7 & -8)"),
    ("contents", "/* Keeps it. */", "if (block && block != last) *(char *)last = 0;"),
    ("calloc", "block, 0, count", "block, 1, count"),
    ("realloc", "had < size ? had : size", "had < size ? had / 2 : size"),
    ("overflow", "if (size && count > SIZE_MAX / size) return NULL;", ""),
    ("crash", "/* Keeps it. */", "if (block && ((size_t *)block)[-2] == 0) raise(SIGSEGV);"),
    ("hang", "/* Keeps it. */", "while (block && ((size_t *)block)[-2] == 0) pause();"),
]


class Fuzz(Case):
    def library(self, source):
        return self.compile(source, "-shared", "-fPIC", name="my.so")

    def fuzz(self, library, *arguments, **more):
        return self.coalmine("fuzz", library, "--seed", "1", *arguments, **more).stdout

    def test_each_bug_is_found_shrunk_and_reproduced(self):
        for kind, sound, buggy in BUGS:
            with self.subTest(kind):
                library = self.library(SOUND.replace(sound, buggy))
                output = self.fuzz(library, "--prefix", "my_", "--seconds", "60", "-o", "repro.c",
                                   status=1)
                self.assertRegex(output, f"Found: .*{kind}")
                self.assertLessEqual(output.count("\n    "), 5, output)
                self.call("gcc", "-Wall", "-Werror", "repro.c", "-o", "repro")
                self.assertNotEqual(self.call("./repro", status=None).returncode, 0)
                self.library(SOUND)
                self.call("./repro")

    def test_missing_functions_are_named_and_never_taken_from_libc(self):
        source = SOUND.replace("my_malloc", "malloc").replace("my_free", "free")
        output = self.fuzz(self.library(source), "--seconds", "1")
        for name in ("calloc", "realloc", "aligned_alloc", "posix_memalign"):
            self.assertIn(f"lacks it: {name}\n", output)
        self.refuses("fuzz", self.library(SOUND), saying="missing symbol malloc.*--prefix")

    def test_no_false_alarm_on_real_allocators(self):
        for library in ("libc.so.6", MALLOC, peer("jemalloc").library, peer("scudo").library):
            with self.subTest(library):
                self.assertIn("Nothing found", self.fuzz(library, "--seconds", "3"))

    def test_mimalloc_is_blamed_only_for_what_a_plain_program_confirms(self):
        """Version 2.0.9 misaligns a block whose size and alignment are both 256, 512 or 1024."""
        library = peer("mimalloc").library
        plain = self.compile("int main(void) { return (uintptr_t)aligned_alloc(512, 512) % 512 > 0; }")
        skips = []
        if self.call(plain, env={"LD_PRELOAD": str(library)}, status=None).returncode == 1:
            self.assertIn("Found: alignment", self.fuzz(library, "--seconds", "60", status=1))
            skips = ["--skip", "aligned_alloc", "--skip", "posix_memalign"]
        self.assertIn("Nothing found", self.fuzz(library, "--seconds", "3", *skips))

    def test_what_cannot_run_exits_with_2(self):
        self.refuses("fuzz", "./missing.so", saying="No such file")
        self.refuses("fuzz", self.write("text.so", "text"), saying="cannot load")
        never = self.library("void *malloc(size_t size) { return 0; } void free(void *p) {}")
        self.refuses("fuzz", never, "--seconds", "1", saying="every allocation failed")


unittest.main()
