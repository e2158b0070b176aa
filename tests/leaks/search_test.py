"""The leak search harms no program, invents no leak, and says when it cannot run."""

import re
import unittest

from reporting import LOSE, SANDBOX, Preloaded

# A thread that holds its block in registers only.
HOLDER = """volatile int ready;
void *hold(void *unused) {
    char *block = malloc(55);
    free(malloc(1)), scrub();
    for (ready = 1;;) *(volatile char *)block = 1;
}
void start_holder(void) {
    pthread_t thread; pthread_create(&thread, NULL, hold, NULL);
    while (!ready) sched_yield();
}
"""


def sizes(report):
    return sorted(map(int, re.findall(r"(?m)^  (\d+) bytes in ", report)))


class Search(Preloaded):
    def test_a_child_answers_only_for_what_it_can_know(self):
        program = self.compile(LOSE + HOLDER + """void *volatile kept;
            int main(int argc, char **argv) {
                if (argc > 1) start_holder();
                kept = malloc(11), free(malloc(1)), scrub();
                if (fork() == 0) kept = NULL, lose(22), exit(0);
                wait(NULL); }""", "-O1")
        self.assertEqual(sizes(self.coalmine("run", "--leaks", program, status=23).stderr), [11, 22])
        report = self.coalmine("run", "--leaks", program, "threads", status=23).stderr
        self.assertEqual(sizes(report), [22])
        report = self.coalmine("run", "--leaks", "--options", "stack_depth=0", program, "threads")
        self.assertIn("the leak check could not run", report.stderr)

    def test_threads_with_no_stack_to_spare_are_searched_or_the_check_says_that_it_was_not(self):
        program = self.compile(SANDBOX + LOSE + """volatile int ready;
            void *fill(void *spin) {
                pthread_attr_t own; void *low; size_t size;
                pthread_getattr_np(pthread_self(), &own), pthread_attr_getstack(&own, &low, &size);
                pthread_attr_destroy(&own);
                char *volatile held = malloc(55);
                *(volatile char *)alloca((char *)&size - (char *)low - 500) = 0;
                for (ready = gettid();;) if (!spin) pause();
            }
            int main(int argc, char **argv) {
                pthread_t thread; pthread_create(&thread, NULL, fill, *argv[1] == 's' ? argv : NULL);
                while (!ready) sched_yield();
                char path[64], state = 'R'; sprintf(path, "/proc/self/task/%d/stat", ready);
                for (FILE *file; *argv[1] != 's' && state != 'S'; fclose(file))
                    fscanf(file = fopen(path, "r"), "%*d %*s %c", &state);
                if (*argv[1] == 'f') forbid(REFUSE, SYS_ptrace);
                lose(22); }""", "-Wl,-z,now")
        done = self.preloaded(program, "leaks=1", "forbidden")
        self.assertIn("the leak check could not run: some thread", done.stderr)
        done = self.preloaded(program, "leaks=1", "idle", status=None)
        if "could not run" in done.stderr:
            self.skipTest("ptrace is not allowed here")
        for done in (done, self.preloaded(program, "leaks=1", "spinning", status=None)):
            self.assertEqual((done.returncode, sizes(done.stderr)), (23, [22]))

    def test_registers_are_roots_with_and_without_ptrace(self):
        program = self.compile(SANDBOX + LOSE + HOLDER + """int main(int argc, char **argv) {
            start_holder();
            if (argc > 1) forbid(REFUSE, SYS_ptrace);
            lose(22); }""", "-O1")
        for arguments in ([], ["forbidden"]):
            self.assertEqual(sizes(self.preloaded(program, "leaks=1", *arguments, status=23).stderr),
                             [22])

    def test_without_proc_it_says_so_and_finds_nothing(self):
        program = self.compile(SANDBOX + LOSE + """int main(void) {
            lose(22);
            if (chroot(".") != 0) forbid(SECCOMP_RET_ERRNO | ENOENT, SYS_openat); }""")
        for done in (self.preloaded(program, "leaks=1"),
                     self.coalmine("run", "--leaks", "--error-exit", "9", program)):
            self.assertRegex(done.stderr, r"\Acoalmine: notice: the leak check could not run: .*\n\Z")

    def test_a_sandbox_that_refuses_files_and_kills_for_all_else_is_survived(self):
        program = self.compile(SANDBOX + LOSE + """int main(void) {
            lose(22);
            forbid(REFUSE, SYS_openat);
            confine(KILL, SYS_openat, SYS_write, SYS_fstat, SYS_newfstatat, SYS_getpid, SYS_gettid, SYS_exit_group); }""")
        for done in (self.preloaded(program, "leaks=1"), self.coalmine("run", "--leaks", program)):
            self.assertIn("the leak check could not run: a sandbox", done.stderr)


unittest.main()
