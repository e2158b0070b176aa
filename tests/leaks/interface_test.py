"""What a program can say and ask about its own blocks: LeakSanitizer's calls, and Coalmine's."""

import os
import re
import signal
import subprocess
import unittest

from reporting import LOSE, Preloaded, objects
from support import MALLOC

WEAK = "".join(f"__attribute__((weak)) int __lsan_{name}();\n" for name in (
    "ignore_object", "disable", "enable", "do_leak_check", "do_recoverable_leak_check")) + LOSE


def leaked(done):
    return sorted(report["bytes"] for report in objects(done.stderr)
                  if report["kind"] == "memory-leak")


class LeakSanitizer(Preloaded):
    def check(self, source, status=23):
        return self.preloaded(self.compile(WEAK + source), "leaks=1:format=json", status=status)

    def test_ignored_blocks_and_what_they_hold_are_no_leaks(self):
        done = self.check("""void *other(void *unused) { lose(44); return NULL; }
            void make(void) {
                void **ignored = malloc(16); *ignored = malloc(11); __lsan_ignore_object(ignored + 1);
                __lsan_disable(), __lsan_disable(), __lsan_enable();
                void **exempt = malloc(22); pthread_t thread;
                pthread_create(&thread, NULL, other, NULL), pthread_join(thread, NULL);
                __lsan_enable();
                *exempt = malloc(23);
            }
            int main(void) { make(); lose(33); }""")
        self.assertEqual(leaked(done), [33, 44])

    def test_a_recoverable_check_answers_and_goes_on(self):
        source = """int main(void) {
            printf("%d", __lsan_do_recoverable_leak_check());
            lose(33);
            printf("%d", __lsan_do_recoverable_leak_check()); }"""
        done = self.check(source)
        self.assertEqual((done.stdout, leaked(done)), ("01", [33, 33]))
        self.assertEqual(self.preloaded(self.folder / "program", "").stdout, "00")

    def test_the_final_check_can_come_early_and_comes_once(self):
        self.check("int main(void) { __lsan_do_leak_check(); lose(33); }", status=0)
        done = self.check('int main(void) { lose(33); __lsan_do_leak_check(); puts("on"); }')
        self.assertEqual((done.stdout, leaked(done)), ("", [33]))

    def test_hooks_are_found_although_the_program_does_not_export_them(self):
        done = self.check(r"""
            const char *__lsan_default_suppressions(void) { return "# known\nleak:^known$\nrace:x"; }
            void known(void) { lose(11); }
            void known_not(void) { lose(33); }
            int main(void) { known(), known_not(), scrub(); }""")
        self.assertEqual(leaked(done), [33])
        self.assertIn("__lsan_default_suppressions:3: bad suppression", done.stderr)
        self.check("int __lsan_is_turned_off(void) { return 1; } int main(void) { lose(33); }",
                   status=0)


class WhileRunning(Preloaded):
    def test_the_header_gives_live_blocks_by_stack_and_a_leak_check(self):
        program = self.compile(LOSE + """#include <coalmine/malloc.h>
            void *kept[7];
            void *remember(void *slot) { *(void **)slot = malloc(1000); return NULL; }
            int main(void) {
                pthread_t thread;
                for (int i = 0; i < 7; i++)
                    pthread_create(&thread, NULL, remember, kept + i), pthread_join(thread, NULL);
                free(kept[0]);
                assert(cm_malloc_report_live() && cm_malloc_report_leaks() == 0);
                lose(33);
                return cm_malloc_report_leaks(); }""", MALLOC, f"-Wl,-rpath,{MALLOC.parent}")
        done = self.call(program, env={"COALMINE_OPTIONS": "profile=debug:format=json"}, status=1)
        top = objects(done.stderr)[0]
        self.assertEqual((top["kind"], top["bytes"], top["blocks"],
                          top["allocated_stack"][0]["function"]), ("live-blocks", 6000, 6, "remember"))
        self.assertEqual(leaked(done), [33])

    def test_a_later_snapshot_says_what_has_changed(self):
        program = self.compile("""#include <coalmine/malloc.h>
            void *kept[5];
            int main(void) {
                kept[0] = malloc(9000);
                for (int i = 0; i < 2; i++) kept[1 + i] = malloc(4000);
                cm_malloc_report_live();
                free(kept[1]);
                kept[3] = malloc(3000);
                cm_malloc_report_live(); }""", MALLOC, f"-Wl,-rpath,{MALLOC.parent}")
        report = self.call(program, env={"COALMINE_OPTIONS": "profile=debug"}).stderr
        self.assertEqual(re.findall(r"(?m)^  (\d000 bytes.*), allocated at", report), [
            "9000 bytes in 1 block", "8000 bytes in 2 blocks", "9000 bytes in 1 block",
            "4000 bytes in 1 block, 4000 bytes less than last time",
            "3000 bytes in 1 block, 3000 bytes more than last time"])

    def test_signals_show_growth_in_a_program_that_is_always_allocating(self):
        program = self.compile("""void **kept;
            void grow(void) { void **block = malloc(100000); *block = kept; kept = block; }
            void *churn(void *unused) { for (;;) free(malloc(100)); }
            int main(void) {
                pthread_t thread; sigset_t all; sigfillset(&all);
                for (int i = 0; i < 2; i++) pthread_create(&thread, NULL, churn, NULL);
                pthread_sigmask(SIG_BLOCK, &all, NULL);
                for (char byte; read(0, &byte, 1) == 1; write(1, "!", 1)) grow(); }""")
        options = "profile=debug:snapshot_signal=USR2:format=json"
        with subprocess.Popen([program], stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                              stderr=subprocess.PIPE, bufsize=0, env={
                                  **os.environ, "LD_PRELOAD": str(MALLOC), "COALMINE_OPTIONS": options
                              }) as process:
            for count in range(1, 6):
                process.stdin.write(b"+")
                process.stdout.read(1)
                process.send_signal(signal.SIGUSR2)
                reports = objects(process.stderr.readline())
                while reports[-1]["kind"] == "live-blocks":
                    reports += objects(process.stderr.readline())
                self.assertEqual((reports[0]["allocated_stack"][0]["function"], reports[0]["bytes"],
                                  reports[-1].get("message")),
                                 ("grow", count * 100000, "the leak check found nothing"))
                self.assertEqual((reports[0]["snapshot"], reports[0].get("earlier_bytes")),
                                 (count, (count - 1) * 100000 or None))
        self.assertEqual(process.returncode, 0)


unittest.main()
