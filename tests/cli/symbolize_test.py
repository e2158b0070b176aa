"""coalmine symbolize: a report from a stripped program, read somewhere else."""

import json
import re
import unittest

from reporting import Preloaded
from support import ABORTED, MALLOC

SOURCE = """static inline __attribute__((always_inline)) void inner(void *p) { free(p); getpid(); }
int main(void) { char *p = malloc(SIZE); inner(p);
    free(p); getpid(); }"""


class Symbolize(Preloaded):
    def setUp(self):
        super().setUp()
        self.program = self.compile(SOURCE, "-O2", "-DSIZE=5", name='the "app" (1)')
        (self.folder / "symbols/deep").mkdir(parents=True)
        self.call("objcopy", "--only-keep-debug", self.program, "symbols/deep/any-name")
        self.call("strip", self.program)
        self.text, self.json = (
            self.preloaded(self.program, f"profile=debug:guard_budget=0:format={form}", status=ABORTED).stderr
            for form in ("text", "json"))
        self.assertNotIn("inner", self.text + self.json)
        self.compile(SOURCE.replace("inner", "wrong"), "-O2", "-DSIZE=6", name=self.program.name)

    def symbolize(self, log, *flags):
        return self.coalmine("symbolize", *flags, self.write("log", log))

    def test_text_gets_its_frames_by_build_id_and_keeps_all_else(self):
        for prefix, newline in (("", "\n"), ("Jan 01 host app[7]: ", "\r\n")):
            log = "".join(prefix + line + newline for line in ["#1 {said", *self.text.splitlines()] * 2)
            output = self.symbolize(log, "--debug-dir", "symbols").stdout
            start = re.escape(prefix) + " +"
            self.assertEqual(len(re.findall(rf"freed at:\n{start}#0  inner .*\.c:1\n{start}#1  main "
                                            rf".*\.c:2\n{start}#2  ", output)), 2, output)
            self.assertEqual(*([line for line in text.splitlines() if "   #" not in line]
                               for text in (log, output)))
            self.assertEqual(self.symbolize(output, "--debug-dir", "symbols").stdout, output)

    def test_json_stays_json_even_after_another_tool_has_laid_it_out(self):
        for log in (self.json, json.dumps(json.loads(self.json), indent=2, sort_keys=True)):
            report = json.loads(self.symbolize(log, "--debug-dir", "symbols").stdout)
            self.assertEqual([(frame["function"], frame["line"]) for frame in report["freed_stack"][:2]],
                             [("inner", 1), ("main", 2)])
            self.assertEqual(report["time"], json.loads(self.json)["time"])

    def test_a_report_with_a_terminals_colours_is_named_too(self):
        program = self.compile(SOURCE, "-O2", "-DSIZE=5")
        log = self.on_terminal(program, env={"LD_PRELOAD": str(MALLOC)})
        self.assertRegex(log, "#0  \033")
        self.assertRegex(self.symbolize(log).stdout, r"#0  main \S+program.c:3\n")

    def test_another_build_at_the_same_path_lends_no_names(self):
        for log in (self.text, self.json):
            done = self.symbolize(log)
            self.assertNotRegex(done.stdout, "wrong|inner")
            self.assertEqual(done.stderr.count("no file of this build"), 1)

    def test_bad_input(self):
        self.refuses("symbolize", saying="name one log")
        self.refuses("symbolize", "absent", saying="absent")
        self.refuses("symbolize", "--debug-dir", "absent", "-", saying="absent")
        self.refuses("symbolize", self.write("wide", self.text.encode("utf-16")), saying="UTF-16")
        self.refuses("symbolize", "-", stdin='{"log":"coalmine: double-free"}', saying="docker logs")
        self.assertIn("no stack frames", self.coalmine("symbolize", "-").stderr)
        cuts = "\n".join(log[:end] for log in (self.json, self.text[self.text.index("#0"):][:200])
                         for end in range(0, len(log), 7))
        self.assertEqual(self.symbolize(cuts).stdout.count("\n"), cuts.count("\n"))


unittest.main()
