"""coalmine run as a gate in CI: suppressions, --only, the summary, and files of results."""

import json
import os
import re
import unittest
from xml.etree import ElementTree

from reporting import LOSE, SANDBOX, Preloaded, objects
from support import ABORTED, COALMINE, ROOT

BUGS = LOSE + """void cache(void) { *(void **)malloc(16) = strdup("held by the first"); }
void *xmalloc(size_t size) { return malloc(size); } void parse(void) { xmalloc(33), free(malloc(1)); }
void twice(void) { char *p = malloc(24); free(p); free(p); }
int main(int argc, char **argv) {
    cache(), parse(), scrub();
    for (int i = 1; i < argc; i++) twice();
    puts("went on"); }"""


def reported(done):
    return (re.findall(r"(?m)^coalmine: ([\w-]+)", done.stderr),
            sorted(map(int, re.findall(r"(?m)^  (\d+) bytes in ", done.stderr))))


class Suppressions(Preloaded):
    def test_patterns_match_functions_files_and_modules(self):
        self.compile(BUGS)
        for rule, left in (("leak:cache", [33]), ("leak:^ca*e$", [33]), ("leak:pars", [16, 18]),
                           ("leak:^ache", [16, 18, 33]), ("leak:cach$", [16, 18, 33]),
                           ("leak:program.c", []), ("leak:/program.c:2$", [16, 18]),
                           ("leak:/program$", []),
                           ("double-free:cache", [16, 18, 33])):
            with self.subTest(rule):
                self.write("rules", rule)
                done = self.coalmine("run", "--leaks", "--suppressions", "rules", "sh", "-c",
                                     f"cd /; exec {self.folder}/program", status=23 if left else 0)
                self.assertEqual(reported(done)[1], left)

    def test_a_suppressed_fault_is_counted_and_the_program_goes_on(self):
        program = self.compile(BUGS)
        self.write("rules", "double-free:twice\n")
        done = self.coalmine("run", "--suppressions", "rules", "--error-exit", "9", program, 1, 2)
        self.assertEqual((done.stdout, done.stderr.strip()),
                         ("went on\n", "coalmine run: summary: 0 findings, 2 suppressed"))
        self.assertEqual(self.preloaded(program, "suppressions=rules", 1).stderr, "")
        self.write("rules", "double-free:other\nheap-overflow:twice")
        self.preloaded(program, "suppressions=rules", 1, status=ABORTED)

    def test_a_preloaded_program_matches_cxx_names(self):
        self.write("a.cc", "namespace db { struct Pool { Pool(); void grow() const; };\n"
                   "Pool::Pool() { for (int i = 0; i < 9; i++) new int; }\n"
                   "void Pool::grow() const { for (int i = 0; i < 9; i++) new long; } }\n"
                   "int main() { db::Pool().grow(); }")
        self.call("g++", "a.cc")
        for rules, status in (("leak:db::Pool::grow", 23), ("leak:db::Pool::grow\nleak:Pool::Pool", 0),
                              ("leak:^db::Pool::grow() const$\nleak:^db::Pool::Pool()$", 0),
                              ("leak:*(char)\nleak:(char)\nleak:db::Pool::Po()", 23)):
            self.write("rules", rules)
            self.preloaded("./a.out", "leaks=1:suppressions=rules", status=status)

    def test_a_file_reads_the_same_however_it_was_saved(self):
        program = self.compile(BUGS)
        for text in ("\ufeffleak:^cache$\r\n\r\n# why\r\n  leak: ^parse$ \t\r\n",
                     "leak:^cache$\rleak:^parse$"):
            self.write("rules", text)
            self.coalmine("run", "--leaks", "--suppressions", "rules", program)

    def test_a_bad_file_is_named_and_nothing_runs(self):
        for content, message in (("# a\r\nleak:x\r\nlaek:y\r\n", "rules:3: .*'laek:y'.*double-free"),
                                 ("leak\n", "rules:1: "), ("\nleak:\n", "rules:2: "),
                                 ("leak:x\n".encode("utf-16"), "rules:1: .*UTF-8")):
            self.write("rules", content)
            self.refuses("run", "--suppressions", "rules", "true", saying=message)
            self.assertRegex(self.preloaded("true", "suppressions=rules", status=2).stderr, message)
        self.refuses("run", "--suppressions", "absent", "true", saying="absent: there is no such")
        self.refuses("run", "--suppressions", ".", "true", saying="not a regular file")

    def test_the_generated_lines_suppress_the_run(self):
        broad = "# Broad: there is no debug information to go by."
        for flags in ([], ["-s"]):
            command = ("--leaks", "--error-exit", "9", "--options", "continue=1",
                       self.compile(BUGS, *flags), 1)
            report = self.coalmine("run", "--gen-suppressions", *command, status=9).stderr
            lines = report[report.index("# coalmine run"):]
            self.assertEqual(lines.splitlines()[1:],
                             [broad, "double-free:/program$", broad, "leak:/program$"] if flags
                             else ["double-free:^twice$", "leak:^parse$", "leak:^cache$"])
            self.coalmine("run", "--suppressions", self.write("rules", lines), *command)

    def generated(self, *command):
        return re.findall(r"(?m)^leak:.*", self.coalmine(
            "run", "--leaks", "--gen-suppressions", *command, status=23).stderr)

    def test_a_generated_line_hides_no_new_leak_of_main_or_of_another_lambda(self):
        self.compile(LOSE + """void fresh(void) { lose(33); }
            int main(int argc, char **argv) { lose(11);
                [] { lose(22); }();
                if (argc > 1) [] { fresh(); }(); }""", compiler="g++")
        self.write("rules", "\n".join(self.generated("./program")))
        command = ("run", "--leaks", "--suppressions", "rules", "./program")
        self.coalmine(*command)
        self.assertEqual(reported(self.coalmine(*command, "more", status=23))[1], [33])

    def test_the_culprit_is_found_behind_a_deep_library_and_has_its_whole_name(self):
        self.compile(LOSE + """#include <map>
            #include <string>
            #include <vector>
            extern "C" void *zmalloc_usable(size_t size) { return malloc(size); }
            namespace core { namespace { void fill() {
                using Row = std::map<int, std::vector<std::string>>;
                std::vector<Row> rows{{{1, {std::string(99, 'x')}}}};
                new std::vector<Row>(rows); } }
            void wrap() { zmalloc_usable(5), free(malloc(1)); } }
            int main() { core::fill(), core::wrap(), scrub(); }""", compiler="g++")
        self.assertCountEqual(self.generated("--options", "stack_depth=64", "./program"),
                              ["leak:^core::(anonymous namespace)::fill()$", "leak:^core::wrap()$"])

    def test_a_rule_reaches_as_deep_as_under_leak_sanitizer(self):
        program = self.compile(LOSE + """void deep(int n) { if (n) deep(n - 1); else lose(33); }
            void outer(void) { deep(27); } int main(void) { outer(), scrub(); }""")
        self.coalmine("run", "--leaks", "--suppressions", self.write("rules", "leak:^outer$"), program)
        self.preloaded(program, "leaks=1:suppressions=rules")
        self.preloaded(program, "leaks=1:suppressions=rules:stack_depth=16", status=23)


class Summary(Preloaded):
    def test_only_checks_the_programs_that_match(self):
        self.compile(BUGS, name="tool")
        self.compile("int main(void) { for (int i = 0; i < 9; i++) malloc(5); }", name="unit_test")
        command = ("sh", "-c", "./tool 1 && ./unit_test")
        done = self.coalmine("run", "--leaks", "--only", "none", "--only", "*_test", *command, status=23)
        self.assertEqual(reported(done)[0], ["memory-leak"])
        self.assertNotIn("tool", done.stderr)
        done = self.coalmine("run", "--leaks", "--only", "unit", *command)
        self.assertRegex(done.stderr, r"\A.*nothing was checked.*\n\Z")

    def test_a_finding_is_printed_once_and_counted(self):
        self.compile(BUGS)
        command = ("sh", "-c", "./program a b; ./program c; ./program c")
        done = self.coalmine("run", "--leaks", "--options", "continue=1", *command, status=23)
        self.assertEqual(reported(done), (["double-free", "memory-leak"], [16, 18, 33]))
        self.assertRegex(done.stderr, r"summary: 4 findings, 0 suppressed\n  double-free: 1\n"
                         r" +4 times, .* in twice \S+:3\n +process \d+: ./program a b\n"
                         r" +process \d+: ./program c\n  memory-leak: 3\n +3 times, of 33 bytes")
        done = self.coalmine("run", "--options", "continue=1:format=json", *command)
        fault, summary = objects(done.stderr)
        self.assertEqual(summary["findings"], [{"kind": "double-free", "count": 4, "pid": fault["pid"],
                                                "command": "./program a b"}])

    def test_stacks_with_one_culprit_are_one_line_and_one_case(self):
        self.compile(LOSE + """void make(int size) { lose(size); }
            int main(int argc, char **argv) { make(argc > 1 ? 22 : 11);
                if (argc > 1) make(33); scrub(); }""")
        done = self.coalmine("run", "--leaks", "--junit", "out.xml", "sh", "-c", "./program; ./program a",
                             status=23)
        self.assertRegex(done.stderr, r"memory-leak: 2\n +3 times by 2 stacks, the first of 11 bytes in 1 "
                         r"block, in make \S+:1\n +process \d+: ./program\n +process \d+: ./program a\n\Z")
        [case] = ElementTree.parse(self.folder / "out.xml").findall("testcase")
        self.assertEqual(re.findall(r"#1 main \S+:(\d)", case[0].text), ["2", "3"])

    def test_sarif_has_plain_paths_for_a_build_outside_the_source_folder(self):
        self.write("src/a.c", "#include <stdlib.h>\nint main(void) { char *p = malloc(1); free(p); free(p); }")
        (self.folder / "build").mkdir()
        self.call("gcc", "-g", "-w", "../src/a.c", "-o", "../a", cwd=self.folder / "build")
        for tidy_up in ("true", "rmdir"):
            self.call(tidy_up, "build")
            self.coalmine("run", "--sarif", "out.sarif", "./a", status=ABORTED)
            [result] = json.loads((self.folder / "out.sarif").read_text())["runs"][0]["results"]
            self.assertEqual(result["locations"][0]["physicalLocation"]["artifactLocation"]["uri"], "src/a.c")

    def test_sarif_and_junit_hold_the_findings_and_keep_text_as_text(self):
        self.compile(BUGS, name="a b")
        files = ("--sarif", "out.sarif", "--junit", "out.xml")
        self.coalmine("run", *files, "./a b", '<x>&"\1\uffff', status=ABORTED)
        [run] = json.loads((self.folder / "out.sarif").read_text())["runs"]
        [result] = run["results"]
        self.assertEqual(run["tool"]["driver"]["rules"][result["ruleIndex"]]["id"], "double-free")
        self.assertEqual(result["locations"][0]["physicalLocation"],
                         {"artifactLocation": {"uri": "a%20b.c"}, "region": {"startLine": 3}})
        suite = ElementTree.parse(self.folder / "out.xml").getroot()
        self.assertEqual((suite.get("failures"), suite[1][0].get("type")), ("1", "double-free"))
        self.assertEqual([part.tag for part in suite], ["properties", "testcase", "system-out", "system-err"])
        self.assertRegex(suite.get("timestamp"), r"\A\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\Z")
        self.assertTrue(suite.get("hostname"))
        self.assertIn('./a b <x>&"??\n', suite[1][0].text)

        self.coalmine("run", *files, "true")
        self.assertEqual(json.loads((self.folder / "out.sarif").read_text())["runs"][0]["results"], [])
        suite = ElementTree.parse(self.folder / "out.xml").getroot()
        self.assertEqual((suite.get("tests"), suite.get("failures")), ("1", "0"))
        self.refuses("run", "--sarif", "absent/out", "touch", "ran", saying="absent/out")
        self.assertFalse((self.folder / "ran").exists())

    def test_a_check_that_did_not_run_is_no_pass_in_either_file(self):
        blind = self.compile(SANDBOX + """int main(int argc, char **argv) {
            forbid(argc > 1 ? REFUSE : SECCOMP_RET_ERRNO | ENOENT, SYS_openat); }""")
        for words, reason in ((["--leaks", blind], "could not run"),
                              (["--leaks", blind, "sandboxed"], "no leak search ran"),
                              (["--only", "other", "true"], "nothing was checked"),
                              (["env", "-i", "true"], "environment")):
            self.coalmine("run", "--sarif", "out.sarif", "--junit", "out.xml", *words)
            [run] = json.loads((self.folder / "out.sarif").read_text())["runs"]
            self.assertIn(reason, run["invocations"][0]["toolExecutionNotifications"][0]["message"]["text"])
            [case] = ElementTree.parse(self.folder / "out.xml").findall("testcase")
            self.assertIn(reason, case.find("skipped").get("message"))

    def test_the_manuals_line_of_cmake_fails_the_faulty_test(self):
        [line] = re.findall(r"(?m)^set\(CMAKE_CROSSCOMPILING_EMULATOR .*",
                            (ROOT / "docs/ci.md").read_text())
        self.write("good.c", "int main(void) { return 0; }")
        self.write("leaky.c", "#include <stdlib.h>\n"
                   "int main(void) { for (int i = 0; i < 9; i++) if (!malloc(5)) return 1; }")
        self.write("CMakeLists.txt", f"""cmake_minimum_required(VERSION 3.21)
            project(user C)
            enable_testing()
            {line}
            foreach(name good leaky)
              add_executable(${{name}} ${{name}}.c)
              add_test(NAME ${{name}} COMMAND ${{name}})
            endforeach()""")
        path = {"PATH": f"{COALMINE.parent}:{os.environ['PATH']}"}
        self.call("cmake", "-GNinja", "-DCMAKE_BUILD_TYPE=Debug", "-B", "build")
        self.call("cmake", "--build", "build")
        output = self.call("ctest", "--test-dir", "build", "--output-on-failure", env=path, status=8)
        self.assertRegex(output.stdout, r"(?s)good \.+ +Passed.*leaky \.+\*+Failed.*main \S+leaky.c:2")


unittest.main()
