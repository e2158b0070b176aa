"""coalmine run: reports with stacks, leaks, and what it passes on."""

import json
import re
import signal
import subprocess
import unittest

from support import ABORTED, COALMINE, Case

DOUBLE_FREE = """\
__attribute__((noinline)) char *make(void) { char *p = malloc(24); p[0] = 1; return p; }
__attribute__((noinline)) int drop(char *p) { free(p); return getpid() < 0; }
int main(void) { char *p = make();
    drop(p);
    free(p); puts("survived"); }
"""
LEAKS = """\
void *global; __thread void *local; char *interior;
__attribute__((noinline)) void lose(void) { for (int i = 0; i < 3; i++) malloc(100); }
__attribute__((noinline)) void scrub(void) { char stack[9000]; memset(stack, 0, sizeof stack); }
void *hold(void *ready) { void *volatile held = malloc(55); *(volatile int *)ready = 1; pause(); }
int main(int argc, char **argv) {
    global = malloc(11); *(void **)global = malloc(22); local = malloc(33);
    interior = (char *)malloc(44) + 20;
    pthread_t thread; volatile int ready = 0;
    pthread_create(&thread, NULL, hold, (void *)&ready);
    while (!ready) sched_yield();
    if (argc > 1) lose();
    scrub();
}
"""


class Reports(Case):
    def test_three_stacks_with_function_file_and_line_without_frame_pointers(self):
        program = self.compile(DOUBLE_FREE, "-O2", "-fomit-frame-pointer")
        for profile in ("debug", "guard"):
            done = self.coalmine("run", "--profile", profile, "--", program, status=ABORTED)
            self.assertRegex(done.stderr, r"\Acoalmine: double-free .* 24 bytes")
            for title, top in (("found", "main .*program.c:5"), ("freed", "drop .*program.c:2"),
                               ("allocated", "make .*program.c:1")):
                self.assertRegex(done.stderr, rf"{title} at:\n +#0  {top}\n")
            self.assertEqual(done.stdout, "")

    def test_stacks_pass_through_a_debian_binary(self):
        code = ("from ctypes import *; c = CDLL(None); c.malloc.restype = c_void_p; "
                "p = c_void_p(c.malloc(9)); c.free(p); c.free(p)")
        done = self.coalmine("run", "/usr/bin/python3", "-c", code, status=ABORTED)
        self.assertRegex(done.stderr, r"allocated at:\n( +#.*\n)+ +#\d+ +_PyEval_EvalFrameDefault")

    def test_an_overflow_has_its_offset_and_a_marked_dump(self):
        program = self.compile('int main(void) { char *p = memcpy(malloc(6), "canary", 6);'
                               "p[6] = 0; free(p); }")
        for profile in ("default", "debug", "guard"):
            report = self.coalmine("run", "--profile", profile, program, status=ABORTED).stderr
            self.assertRegex(report, r"\Acoalmine: heap-overflow .* of 6 bytes, at offset 6\n")
            self.assertIn("63 61 6e 61 72 79[00]", report)

    def test_guard_stops_at_the_read(self):
        program = self.compile("int main(void) { char *p = malloc(9); free(p);\nreturn p[3]; }")
        done = self.coalmine("run", "--profile", "guard", "--options", "format=json", program,
                             status=ABORTED)
        report = json.loads(done.stderr)
        self.assertEqual((report["kind"], report["size"], report["offset"]),
                         ("use-after-free", 9, 3))
        self.assertEqual(report["found_stack"][0]["line"], 2)

    def test_colour_only_on_a_terminal(self):
        program = self.compile(DOUBLE_FREE)
        self.assertIn("\x1b[", self.on_terminal(COALMINE, "run", program))
        plain = self.on_terminal(COALMINE, "run", program, env={"NO_COLOR": "1"})
        self.assertTrue(plain.startswith("coalmine: double-free"))
        self.assertNotIn("\x1b", plain + self.coalmine("run", program, status=ABORTED).stderr)

    def test_only_unreachable_blocks_are_leaks(self):
        program = self.compile(LEAKS)
        self.assertEqual(self.coalmine("run", "--leaks", program).stderr, "")
        self.assertEqual(self.coalmine("run", program, "lose").stderr, "")
        report = self.coalmine("run", "--leaks", program, "lose", status=23).stderr
        self.assertEqual(re.findall(r"(\d+) bytes in (\d+) blocks, allocated at:\n +#0  (\w+)",
                                    report), [("300", "3", "lose")])


class Passing(Case):
    def test_stdio_and_exit_status(self):
        done = self.coalmine("run", "sh", "-c", "cat; echo err >&2; exit 7", stdin="in", status=7)
        self.assertEqual((done.stdout, done.stderr), ("in", "err\n"))
        self.coalmine("run", "sh", "-c", "kill -TERM $$", status=-signal.SIGTERM)
        self.coalmine("run", "no-such-program", status=127)
        self.coalmine("run", self.write("data", ""), status=126)

    def test_a_limit_on_files_stops_no_report(self):
        done = self.call("prlimit", "--fsize=0", COALMINE, "run", self.compile(DOUBLE_FREE),
                         status=ABORTED)
        self.assertRegex(done.stderr, r"#0  make .*program.c:1")

    def test_a_signal_reaches_the_program(self):
        program = self.compile("void leave(int number) { _exit(number); }\n"
                               'int main(void) { signal(SIGUSR1, leave); write(1, "!", 1); '
                               "sleep(60); }")
        with subprocess.Popen([COALMINE, "run", program], stdout=subprocess.PIPE) as process:
            process.stdout.read(1)
            process.send_signal(signal.SIGUSR1)
        self.assertEqual(process.returncode, signal.SIGUSR1)

    def test_children_are_covered(self):
        self.compile(DOUBLE_FREE)
        report = self.coalmine("run", "sh", "-c", "./program; true").stderr
        self.assertRegex(report, r"#0  make .*program.c:1")
        self.assertIn("1 heap fault was reported", report)
        self.coalmine("run", "--error-exit", "9", "sh", "-c", "./program; true", status=9)

    def test_a_pass_that_would_mean_nothing_gets_a_warning(self):
        empty = "int main(void) { return 0; }"
        own = "void *malloc(size_t size) { return sbrk(size + 15 & -16); }" + empty
        set_uid = self.compile(empty, name="privileged")
        set_uid.chmod(0o4755)
        for program, warning in (
                (self.compile(empty, "-static", name="static"), "statically linked"),
                (self.compile(empty, "-fsanitize=address", name="asan"), "AddressSanitizer"),
                (self.compile(own, name="own"), "its own allocator"), (set_uid, "set-uid")):
            self.assertIn(warning, self.coalmine("run", program).stderr)
        self.assertEqual(self.coalmine("run", self.compile(empty)).stderr, "")


unittest.main()
