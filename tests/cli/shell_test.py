"""coalmine shell, from a script and at a terminal."""

import re
import unittest

from support import COALMINE, Case

HOLES = "alloc 200\nalloc 1\nalloc 40\nalloc 1\nfree a c\n"


class Shell(Case):
    def shell(self, script, *arguments, **more):
        return self.coalmine("shell", *arguments, stdin=script, **more)

    def test_the_map_lists_the_zones_in_address_order(self):
        output = self.shell("alloc 100\nalloc 24\nalloc 10\nfree b\nmap\n").stdout
        self.assertIn("aaaaaaa...cc....", output)
        self.assertEqual(re.findall(r"(?m)^. 0x\w+ +(\d+)  (\w+)", output)[:3],
                         [("112", "live"), ("48", "free"), ("32", "live")])
        self.assertNotIn("\x1b", output)

    def test_the_fit_decides_which_hole_is_used(self):
        for script, arguments, hole in (("", [], "a"), ("fit best\n", [], "c"),
                                        ("", ["--fit", "best"], "c")):
            output = self.shell(f"{HOLES}{script}new = alloc 30\n", *arguments).stdout
            address = dict(re.findall(r"(\w+) = (0x\w+)", output))
            self.assertEqual(address["new"], address[hole])

    def test_misuse_is_reported_and_the_shell_goes_on(self):
        done = self.shell("alloc 24\nalloc 24\nfree a\nfree a\nfree b+8\nwrite b 25\ncheck\n"
                          "last = alloc 5\n")
        self.assertEqual(re.findall(r"coalmine: ([\w-]+)", done.stderr),
                         ["double-free", "invalid-free", "heap-overflow"])
        self.assertIn("offset 24 of block b", done.stderr)
        self.assertIn("last = ", done.stdout)

    def test_an_overflow_into_a_header_is_blamed_on_its_own_block(self):
        blocks = "alloc 20\nalloc 20\nalloc 20\n"
        for script, victim in (("write a 25\nfree b", "b"), ("write a 32 0\nsize b", "b"),
                               ("write a 64\nrealloc c 99", "c"), ("free b\nwrite a 60\nfree c", "c"),
                               ("write a 32\nfree a\nfree b", "b")):
            with self.subTest(script):
                said = self.shell(blocks + script).stderr
                self.assertEqual(set(re.findall(r"coalmine: ([\w-]+)", said)), {"heap-overflow"})
                self.assertRegex(said, rf"offset 20 of block a .*\n.*header of block {victim},")
        said = self.shell(f"{blocks}free b\nwrite a 32\nflush", "--quarantine", "2").stderr
        self.assertRegex(said, "heap-overflow .*\n  offset 20 of block a ")

    def test_an_underflow_is_not_blamed_on_a_neighbour(self):
        for script in ("", "write a 21\n", "write a 24\nfree b\nalloc 20\n"):
            said = self.shell(f"alloc 20\nalloc 20\nalloc 20\n{script}write c-8 8\nfree c").stderr
            self.assertRegex(said, r"heap-underflow .*\n  offset -\d of block c ")
        said = self.shell("alloc 20\nalloc 20\nwrite a 21\nwrite b-1 1\nfree b").stderr
        self.assertRegex(said, "heap-underflow .*\n  offset -1 of block b ")

    def test_a_write_after_free_is_found_as_the_quarantine_empties(self):
        done = self.shell("alloc 24\nfree a\nwrite a 1\nflush\n", "--quarantine", "4")
        self.assertIn("write-after-free", done.stderr)

    def test_realloc_mark_and_sweep(self):
        output = self.shell("alloc 10\nrealloc a 50\nalloc 10\nmark b\nsweep\nsize b\n").stdout
        for line in ("in place: a = ", "swept 1 block", "b has 10 bytes"):
            self.assertIn(line, output)

    def test_one_byte_is_singular(self):
        done = self.shell("alloc 1\nsize a\nwrite a 2\ncheck\n")
        self.assertEqual(re.findall(r"\b1 bytes?", done.stdout + done.stderr), ["1 byte"] * 3)

    def test_a_mistake_gets_help_and_its_line(self):
        for script, help_text in (("\naloc 3", "line 2: .*did you mean 'alloc'"),
                                  ("alloc", "alloc takes SIZE"), ("alloc lots", "lots"),
                                  ("free nobody", "nobody"), ("fit snug", "first")):
            self.refuses("shell", stdin=script, saying=help_text)
        self.refuses("shell", "--size", "1", saying="--size")

    def test_a_script_saved_on_windows_reads_the_same(self):
        saved = "\ufeff# My holes\r\n\r\n" + HOLES.replace("\n", "\r\n") + "map"
        self.assertEqual(self.shell(saved).stdout, self.shell(f"{HOLES}map\n").stdout)

    def test_a_terminal_gets_a_prompt_and_colour(self):
        keys = b"alloc 100\nmap\nquit\n"
        self.assertRegex(self.on_terminal(COALMINE, "shell", keys=keys), r"\x1b\[[\d;]+ma")
        plain = self.on_terminal(COALMINE, "shell", keys=keys, env={"NO_COLOR": "1"})
        self.assertIn("aaaaaaa...", plain)
        self.assertNotRegex(plain, r"\x1b\[[\d;]+m")


unittest.main()
