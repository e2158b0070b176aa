"""coalmine replay: every format, as people save it, and damaged."""

import gzip
import json
import unittest

from support import COALMINE, LOGS, Case

# Of logs/sample.c.
TOTALS = {"allocations": 6, "frees": 5, "bytes_allocated": 200734, "peak_live_bytes": 200610,
          "live_blocks_at_exit": 1, "live_bytes_at_exit": 10}
# A log of every released version of Coalmine's own format stays here for good.
FORMATS = {"version-1.coalmine": "coalmine", "sites.coalmine": "coalmine",
           "plain.ltrace": "ltrace", "f-tt-S.ltrace": "ltrace",
           "sample.mtrace": "mtrace", "sample.valgrind": "valgrind", "sample.rep": "rep"}
SAVED_AS = {
    "as it was": str.encode,
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n  \n")).encode(),
    "title": lambda text: f"My run of Tuesday\n{text}".encode(),
    "output mixed in": lambda text: text.replace("\n", "\nHello, world (3 items)\n").encode(),
    "no last newline": lambda text: text.rstrip().encode(),
}


class Replay(Case):
    def summary(self, content, *arguments):
        log = self.write("log", content)
        return json.loads(self.coalmine("replay", "--json", *arguments, log).stdout)

    def assert_has(self, summary, **expected):
        self.assertEqual({name: summary[name] for name in expected}, expected)

    def test_every_format_gives_the_true_totals_however_it_was_saved(self):
        for name, kind in FORMATS.items():
            for way, save in SAVED_AS.items():
                with self.subTest(name, way=way):
                    self.assert_has(self.summary(save((LOGS / name).read_text())), format=kind,
                                    complete=True, misuse_count=0, **TOTALS)

    def test_standard_input_and_the_text_report(self):
        report = self.coalmine("replay", "-", stdin=(LOGS / "plain.ltrace").read_text()).stdout
        for pattern in (r"peak live +200,610 bytes", r"line 4: 10 bytes", r"worst +200,720", r"reached at event +5, line 6",
                        r"Smallest buffer.* 206,\d{3} bytes"):
            self.assertRegex(report, pattern)

    def test_one_byte_is_singular(self):
        report = self.coalmine("replay", "-", stdin="malloc(1) = 0x1000\n").stdout
        self.assertEqual(report.count(" 1 byte"), 4)
        self.assertNotIn(" 1 bytes", report)

    def test_an_export_reads_back_the_same(self):
        for name in FORMATS:
            text = self.coalmine("replay", "--export", "ltrace", LOGS / name).stdout
            self.assertRegex(text, r"(?m)^malloc\(24\) = 0x[0-9a-f]+$")
            self.assert_has(self.summary(text), format="ltrace", **TOTALS)

    def test_unfinished_calls_are_joined_by_thread(self):
        summary = self.summary("""\
[pid 7] malloc(10 <unfinished ...>
[pid 8] malloc(20 <unfinished ...>
[pid 8] <... malloc resumed> ) = 0x2000
[pid 7] <... malloc resumed> ) = 0x1000
[pid 7] free(0x2000) = <void>
""")
        self.assert_has(summary, allocations=2, frees=1, live_bytes_at_exit=10, misuse_count=0)

    def test_a_lab_request_without_a_size_takes_the_one_before(self):
        summary = self.summary("0\n2\n4\n1\na 0 24\nf 0\na 1\nr 1 \n")
        self.assert_has(summary, allocations=3, bytes_allocated=72, live_bytes_at_exit=24)
        self.assertIn("2 requests without a size, from line 7", summary["note"])

    def valgrind(self, version, *lines):
        return self.summary(f"==5== Using Valgrind-{version} and LibVEX\n" + "".join(
            f"==5== {line[1:]}\n" if line[0] == "!" else f"--5-- {line}\n" for line in lines))

    def test_each_valgrind_has_its_own_way_to_print_a_call(self):
        for version, lines, blocks, size, failed, note in [
            ("3.19.0", ["realloc(0x0,9)malloc(9) = 0xA0", "realloc(0xA0,0)free(0xA0)", " = 0"], 1, 9, 0, ""),
            ("3.19.0", ["malloc_usable_size(0x0)malloc(9) = 0xA0", "free(0xA0)"], 1, 9, 0, ""),
            ("3.22.0", ["malloc(9) = 0xA0", "realloc(0xA0,0)realloc() with size 0", " = 0x0"], 1, 9, 0, ""),
            ("3.22.0", ["malloc(9) = 0xA0", "realloc(0xA0,0)realloc() with size 0", " = 0xB0",
                        "free(0xB0)"], 2, 9, 0, ""),
            ("3.22.0", ["posix_memalign(al 64, size 70)", "free(0xC0)"], 1, 70, 0, "address of 1 aligned"),
            ("3.22.0", ["aligned_alloc(al 64, size 64)free(0xC0)"], 1, 64, 0, "address of 1 aligned"),
            ("3.22.0", ["posix_memalign(al 3, size 70)", "free(0x0)"], 0, 0, 1, ""),
            ("3.22.0", ["free(0x7000)"], 0, 0, 0, "1 free is of a block whose allocation"),
            ("3.24.0", ["posix_memalign(al 64, size 70)", " = 0xC0", "free(0xC0)"], 1, 70, 0, ""),
            ("3.24.0", ["free(0x0)", " = 0x7000", "free(0x7000)"], 1, 0, 0, "size of 1 block from valloc"),
            ("3.27.1", ["reallocarray(0x0,3,5) = 0xA0", " = 0xA0", "reallocarray(0xA0,0,5)reallocarray()"
                        " with size 0", " = 0x0", " = 0x0"], 1, 15, 0, ""),
            ("3.27.1", ["posix_memalign(0x1FF0, 64, 70) = 0xC0", "free_sized(0xC0, 70)"], 1, 70, 0, ""),
            ("3.27.1", ["_ZnwmSt11align_val_tRKSt9nothrow_t(8, 3)_Znwm(9) = 0xA0", "_ZdlPvm(0xA0, 9)"],
             1, 9, 1, ""),
        ]:
            with self.subTest(lines):
                summary = self.valgrind(version, *lines)
                self.assert_has(summary, allocations=blocks, bytes_allocated=size, misuse=[],
                                failed_requests=failed, live_blocks_at_exit=0)
                self.assertRegex(summary.get("note", ""), note or "^$")

    def test_a_bad_free_is_found_beside_blocks_that_valgrind_hides(self):
        summary = self.valgrind("3.22.0", "posix_memalign(al 64, size 70)", "free(0xC0)", "free(0x99)",
                                "!Invalid free() / delete", "!Address 0x99 is not stack'd")
        self.assertEqual([each["address"] for each in summary["misuse"]], ["0x99"])
        self.assert_has(self.valgrind("3.27.1", "free(0x7000)", "!Invalid free() / delete",
                                      "!Address 0x7000 is not stack'd"), misuse_count=1)

    def test_a_handler_may_reallocate_in_the_middle_of_a_realloc(self):
        self.assert_has(self.summary("coalmine-trace 1\n:m a0 1\n:m b0 2\n:b a0\n:m a0 4\n"
                                     ":r c0 8 b0\n:r d0 16 a0\n:e\n"), misuse=[], live_bytes_at_exit=28)

    def test_sites_are_ranked_at_the_peak_at_exit_and_by_their_calls(self):
        summary = self.summary((LOGS / "sites.coalmine").read_text())
        self.assertEqual(
            [[(each["site"], each["bytes"], each["blocks"]) for each in summary[name]]
             for name in ("sites_at_peak", "sites_at_exit", "sites_by_allocations")],
            [[("sample+0x11c4", 200100, 2), ("sample+0x11a9", 500, 1), ("radio", 10, 1)],
             [("radio", 10, 1)],
             [("sample+0x11c4", 200200, 3), ("sample+0x11a9", 524, 2), ("radio", 10, 1)]])
        self.assert_has(summary, peak_event=6, peak_line=13)

    def test_misuse_is_named_with_its_lines(self):
        summary = self.summary("malloc(8) = 0x100\nfree(0x100) = <void>\nfree(0x100) = <void>\n"
                               "free(0x999) = <void>\nmalloc(9) = 0\n")
        self.assert_has(summary, failed_requests=1, misuse=[
            {"line": 3, "address": "0x100", "earlier_line": 2, "kind": "double-free"},
            {"line": 4, "address": "0x999", "kind": "invalid-free"}])

    def test_best_fit_keeps_the_hole_that_first_fit_spoils(self):
        # Holes of 208 and 48 bytes, then requests for 48 and 208, seals included.
        summary = self.summary("0\n6\n8\n1\na 0 199\na 1 7\na 2 39\na 3 7\nf 0\nf 2\n"
                               "a 4 39\na 5 199\n")
        self.assertEqual([policy["heap_needed_bytes"] for policy in summary["fit_policies"]],
                         [496, 288, 496])

    def test_a_log_cut_at_any_byte_reads_up_to_the_cut(self):
        text = (LOGS / "version-1.coalmine").read_text()
        for end in range(text.index(":c "), text.index(":e") + 1, 5):
            whole_lines = text[:text.rindex("\n", 0, end)].splitlines()
            made = sum(line[:2] in (":m", ":c", ":r") for line in whole_lines)
            self.assert_has(self.summary(text[:end]), complete=False, allocations=made)
        self.assertIn("cut short", self.coalmine("replay", "log").stdout)

    def test_unknown_records_and_fields_are_room_to_grow(self):
        self.assert_has(self.summary("coalmine-trace 1\n:w new\n:m 10 5 more\n:e\n"),
                        allocations=1, bytes_allocated=5)

    def test_bad_input_is_refused_with_its_line_and_cause(self):
        for content, cause in [
            ("", "no events|empty"),
            ("Dear diary,\nnothing happened.\n", "no (allocation )?events"),
            ("malloc(8) = 0x100\nmalloc(zz) = 0x200\nfree(0x100) = <void>\n", r"2: .*zz"),
            ("= Start\n+ 0x100 0x8\n+ 0x200 oops\n= End\n", r"3: .*oops"),
            ("0\n2\n2\n1\na 0\na 1 8\nf 0\n", r"5: .*size"),
            ("coalmine-trace 1\n:m 10 5\n:m xyz 5\n:e\n", r"3: .*address"),
            ("coalmine-trace 99\n:e\n", "version 99 needs a later"),
            (f"coalmine-trace 1\n:m 10 {2**48 + 1}\n:e\n", r"2: .*limit"),
            ("x" * (2**20 + 10), r"1: .*limit"),
            (gzip.compress(b"malloc(8) = 0x100\n"), "gzip"),
        ]:
            with self.subTest(cause):
                self.refuses("replay", self.write("log", content), saying=cause)
        self.refuses("replay", "missing", saying="missing: No such file")

    def test_a_failed_export_leaves_the_old_file(self):
        old = self.write("out", "old")
        log = self.write("log", "coalmine-trace 1\n:m 10 5\n:m xyz 5\n:e\n")
        self.refuses("replay", "--export", "ltrace", "-o", old, log, saying="xyz")
        self.refuses("replay", "--export", "ltrace", "-o", log, log, saying="log")
        self.assertEqual(old.read_text(), "old")
        self.assertEqual(sorted(path.name for path in self.folder.iterdir()), ["log", "out"])

    def test_text_from_a_log_stays_text(self):
        title = 'a "quoted" \\ \x1b[2J title'
        summary = self.summary(f"coalmine-trace 1\n:l {title}\n:m 10 5\n:e\n")
        self.assertIn('"quoted" \\', summary["title"])
        self.assertNotIn("\x1b", self.coalmine("replay", "log").stdout)

    def test_memory_does_not_grow_with_the_log(self):
        def peak_kib(pairs):
            self.write("log", "coalmine-trace 1\n" + ":m 10 5\n:f 10\n" * pairs + ":e\n")
            done = self.call("/usr/bin/time", "-f", "%M", COALMINE, "replay", "--json", "log")
            self.assertEqual(json.loads(done.stdout)["frees"], pairs)
            return int(done.stderr)

        self.assertLess(peak_kib(1_000_000), peak_kib(200_000) + 4096)


unittest.main()
