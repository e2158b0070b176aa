"""Where a report goes, and how little it needs to get there."""

import os
import re
import signal
import socket
import subprocess
import unittest

from reporting import SANDBOX, Preloaded
from support import ABORTED, COALMINE, MALLOC

FAULT = "void fault(void) { char *p = malloc(24); free(p); free(p); }\n"
FIRST_LINE = r"\Acoalmine: double-free in block 0x\w+ of 24 bytes\n"
FILES = "#include <fcntl.h>\n#include <sys/socket.h>\n"


class Stderr(Preloaded):
    def after(self, *steps):
        """A program that takes step N, with the argument N, and then has a fault."""
        cases = "".join(f"case {number}: {{ {step}; break; }}\n" for number, step in enumerate(steps))
        return self.compile(f"""{FILES}{FAULT}
            #define OPEN(flags) open("file", O_CREAT | O_TRUNC | flags, 0600)
            int main(int argc, char **argv) {{ switch (atoi(argv[1])) {{ {cases} }} fault(); }}""")

    def test_a_file_that_was_handed_descriptor_2_gets_no_report(self):
        steps = ("fclose(stderr); assert(OPEN(O_WRONLY) == 2)",
                 "close(2); assert(OPEN(O_RDWR) == 2)",
                 "close(2); assert(OPEN(O_WRONLY | O_APPEND) == 2)",
                 'close(2); assert(OPEN(O_WRONLY) == 2); open("file", O_RDONLY)',
                 'close(2); assert(fileno(fopen("file", "w")) == 2)')
        program = self.after(*steps)
        for number, step in enumerate(steps):
            for options in ("", "format=json", "leaks=1", "keep_stderr=1"):
                with self.subTest(step, options=options):
                    done = self.preloaded(program, options, number, status=ABORTED)
                    self.assertEqual((self.folder / "file").read_text(), "")
                    if options in ("leaks=1", "keep_stderr=1"):  # These keep a copy.
                        self.assertRegex(done.stderr, FIRST_LINE)

    def test_nor_does_a_socket_or_a_pipe_or_a_file_of_a_program_that_never_had_stderr(self):
        program = self.compile(FILES + FAULT + """int main(int argc, char **argv) {
            int ends[2]; char byte;
            close(1), close(2);
            argc > 1 ? pipe2(ends, O_NONBLOCK) : socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, ends);
            fault();
            return read(ends[0], &byte, 1) == 1; }""")
        self.preloaded(program, "continue=1")
        self.preloaded(program, "continue=1", "pipe")
        self.preloaded("sh", "", "-c", f"exec {self.after('assert(OPEN(O_WRONLY) == 2)')} 0 2>&-",
                       status=ABORTED)
        self.assertEqual((self.folder / "file").read_text(), "")

    def test_a_report_follows_stderr_when_the_program_redirects_it(self):
        steps = ("dup2(OPEN(O_WRONLY), 2)", 'freopen("file", "w", stderr)',
                 "int log = OPEN(O_WRONLY); dup2(log, 1); dup2(log, 2); close(log)",
                 "dup(2); int log = OPEN(O_WRONLY); dup2(log, 2); close(log)")
        program = self.after(*steps)
        for number, step in enumerate(steps):
            with self.subTest(step):
                self.assertEqual(self.preloaded(program, "", number, status=ABORTED).stderr, "")
                self.assertRegex((self.folder / "file").read_text(), FIRST_LINE + "(?s:.*)found at:")

    def test_no_descriptor_is_held_unless_an_option_asks(self):
        listing = self.call("ls", "/proc/self/fd").stdout
        self.assertEqual(self.preloaded("ls", "profile=debug", "/proc/self/fd").stdout, listing)
        self.assertEqual(self.coalmine("run", "ls", "/proc/self/fd").stdout, listing)


class Sandbox(Preloaded):
    def confined(self, confinement):
        return self.compile(SANDBOX + f"""int main(void) {{
            char *p = malloc(24); free(p); free(malloc(1)); {confinement}; free(p); }}""")

    def test_the_first_line_needs_only_write_and_fstat(self):
        program = self.confined("confine(KILL, SYS_write, SYS_fstat, SYS_newfstatat)")
        self.assertRegex(self.preloaded(program, "", status=-signal.SIGSYS).stderr, FIRST_LINE)

    def test_it_does_without_an_fstat_that_is_refused(self):
        program = self.confined("forbid(REFUSE, SYS_fstat, SYS_newfstatat, SYS_openat)")
        report = self.preloaded(program, "", status=ABORTED).stderr
        self.assertRegex(report, FIRST_LINE + "(?s:.*)found at:")

    def test_with_keep_stderr_it_needs_only_write(self):
        program = self.confined("confine(KILL, SYS_write)")
        done = self.preloaded(program, "keep_stderr=1", status=-signal.SIGSYS)
        self.assertRegex(done.stderr, FIRST_LINE)

    def test_under_coalmine_run_it_needs_no_call_at_all(self):
        program = self.confined("confine(KILL, SYS_exit_group)")
        done = self.coalmine("run", "--profile", "default", "--error-exit", "9", program, status=9)
        self.assertRegex(done.stderr, FIRST_LINE)

    def test_a_process_that_cannot_connect_prints_for_itself_and_is_counted(self):
        program = self.confined("forbid(REFUSE, SYS_socket)")
        report = self.coalmine("run", "--error-exit", "9", program, status=9).stderr
        self.assertEqual(report.count("coalmine: double-free"), 1)
        self.assertRegex(report, r"freed at:\n +#0  main ")


class SmallStacks(Preloaded):
    def test_every_report_gets_out_with_little_stack_left(self):
        program = self.compile("""#include <ucontext.h>
            static char *what, *volatile block; static ucontext_t small;
            static void work(void) {
                if (*what == 'f') free(block), free(block);
                if (*what == 'o') block[24] = 0;
                exit(0);
            }
            __attribute__((noinline)) void make(void) { block = malloc(24); free(malloc(1)); }
            int main(int argc, char **argv) {
                what = argv[1];
                make();
                char *pages = mmap(NULL, 8192, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
                mprotect(pages, 4096, PROT_NONE);
                getcontext(&small);
                small.uc_stack = (stack_t){.ss_sp = pages + 4096, .ss_size = 2560};
                makecontext(&small, work, 0);
                setcontext(&small);
            }""", "-Wl,-z,now")
        for what, kind in (("free", "double-free"), ("overflow", "heap-overflow")):
            for done in (self.preloaded(program, "profile=debug", what, status=ABORTED),
                         self.coalmine("run", program, what, status=ABORTED)):
                self.assertRegex(done.stderr, rf"(?s)coalmine: {kind}.*allocated at:\n +#0  make ")
        self.assertIn("coalmine: stats", self.preloaded(program, "stats=1:leaks=1", "none").stderr)


class Strangers(Preloaded):
    @unittest.skipUnless(os.geteuid() == 0, "only root can become another user")
    def test_a_worker_that_drops_root_is_still_heard(self):
        program = self.compile(FAULT + """int main(void) {
            if (fork() == 0) { assert(setgid(65534) == 0 && setuid(65534) == 0); fault(); }
            wait(NULL); }""")
        report = self.coalmine("run", "--error-exit", "99", program, status=99).stderr
        self.assertRegex(report, r"freed at:\n +#0  fault .*program.c:1\n")

    def test_whoever_lacks_the_secret_gets_nothing_and_holds_up_nobody(self):
        self.compile(FAULT + "int main(void) { fault(); }")
        script = 'echo "$COALMINE_OPTIONS"; read line; exec ./program'
        with subprocess.Popen([COALMINE, "run", "sh", "-c", script], cwd=self.folder, text=True,
                              stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                              stderr=subprocess.PIPE) as run, \
                socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as silent, \
                socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as guessing:
            name = re.search(r"supervisor=\w{64}(\w{5})", run.stdout.readline())[1]
            silent.connect("\0" + name)
            guessing.connect("\0" + name)
            guessing.send(b"\2\0\0\0\0\0\0\0" + b"0" * 32)
            self.assertEqual(socket.recv_fds(guessing, 64, 1)[:2], (b"", []))
            self.assertRegex(run.communicate("\n")[1], r"#0  fault .*program.c:1")

    def test_whoever_takes_the_name_of_a_finished_run_gets_no_report(self):
        program = self.compile(FAULT + "int main(void) { fault(); }")
        with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as impostor, \
                open(self.folder / "stolen", "w+") as stolen:
            impostor.bind("")
            impostor.listen()
            options = f"supervisor={'a' * 32}{'b' * 32}{impostor.getsockname()[1:].decode()}"
            with subprocess.Popen([program], stderr=subprocess.PIPE, text=True, env={
                    "LD_PRELOAD": str(MALLOC), "COALMINE_OPTIONS": options}) as victim, \
                    impostor.accept()[0] as line:
                socket.send_fds(line, [line.recv(64)[8:]], [stolen.fileno()])
                self.assertRegex(victim.communicate()[1], FIRST_LINE)
            self.assertEqual(stolen.read(), "")


unittest.main()
