"""Memory faults under debug and guard, and the program's own handlers for them."""

import json
import signal
import unittest

from reporting import Preloaded
from support import ABORTED

SEGFAULT = -signal.SIGSEGV
UNGUARDED = "profile=debug:guard_budget=0"
NODE = "struct node { long pad[3]; struct node *next; };\n"
STALE_READ = "volatile char *p = malloc(32); free((void *)p); return *p;"


class Crashes(Preloaded):
    def report(self, source, options, status):
        return json.loads(self.preloaded(self.compile(source), f"{options}:format=json", status=status).stderr)

    def test_a_pointer_read_from_a_freed_block_names_that_block(self):
        found = self.report(NODE + """int main(void) {
            struct node *n = calloc(1, 40), *other = calloc(1, 72);
            free(other); free(n); return n->next->next != 0; }""", UNGUARDED, ABORTED)
        self.assertEqual((found["kind"], found["size"]), ("use-after-free", 40))
        self.assertIn("after it was freed", found["hint"])
        self.assertLessEqual({"found_stack", "freed_stack", "allocated_stack"}, set(found))

    def test_a_pointer_that_was_never_written_names_its_block(self):
        for options in (UNGUARDED, "profile=debug", "profile=guard"):
            found = self.report(NODE + "int main(void) { struct node *n = malloc(48); return n->next->next != 0; }",
                                options, ABORTED)
            self.assertEqual((found["kind"], found["size"]), ("crash", 48))
            self.assertIn("never written", found["hint"])

    def test_a_bad_pointer_is_traced_through_every_form_of_address(self):
        for use in ("((void (**)(void))n)[3]();", "(*(void (**)(void))n)();", "return n->next->pad[argc];",
                    "memset(n->next, 0, 100000 * argc);", "char to[99]; memcpy(to, n->next, 70 * argc); puts(to);",
                    "return strlen((char *)n->next);", "free(n->next);"):
            for level in ("-O0", "-O2"):
                with self.subTest(use, level=level):
                    program = self.compile(NODE + f"""int main(int argc, char **argv) {{
                        struct node *n = calloc(1, 40); free(n); {use} getpid(); }}""", level)
                    self.assertRegex(self.preloaded(program, UNGUARDED, status=ABORTED).stderr,
                                     "(?s)^coalmine: use-after-free.* of 40 bytes.*read from a block after")

    def test_a_dye_left_in_a_register_accuses_nobody(self):
        program = self.compile("""#include <setjmp.h>
            sigjmp_buf back; void own(int number) { siglongjmp(back, 1); }
            int main(void) {
                signal(SIGSEGV, own);
                if (sigsetjmp(back, 1)) return 0;
                register long left asm("r10") = *(long *)malloc(40);
                asm volatile("" : "+r"(left));
                return *(volatile char *)(1UL << 63 | 1UL << 55); }""")
        self.assertEqual(self.preloaded(program, "profile=debug").stderr, "")

    def test_a_runtime_finds_no_signal_stack_and_reports_its_own_overflow(self):
        program = self.compile("""void own(int number) { _exit(70); }
            void fall(void) { volatile char pad[100]; fall(); pad[0]++; }
            int main(void) {
                stack_t old; sigaltstack(0, &old);
                if (old.ss_flags & SS_DISABLE) sigaltstack(&(stack_t){malloc(99999), 0, 99999}, 0);
                sigaction(SIGSEGV, &(struct sigaction){.sa_handler = own, .sa_flags = SA_ONSTACK}, 0);
                fall(); }""")
        self.preloaded(program, "profile=debug", status=70)

    def test_any_fatal_fault_gets_its_stack_and_keeps_its_signal(self):
        for body, saying, status in (
                ("*(volatile int *)8 = 1;", "null pointer", SEGFAULT),
                ("void (*volatile call)(void) = 0; call();", "null pointer", SEGFAULT),
                ("volatile char pad[100]; fail(); pad[0]++;", "stack has overflowed", SEGFAULT),
                ("*(volatile char *)mmap(0, 4096, 3, MAP_SHARED, fileno(tmpfile()), 0) = 1;", "SIGBUS",
                 -signal.SIGBUS)):
            program = self.compile(f"void fail(void) {{ {body} }} int main(void) {{ fail(); }}")
            for profile in ("debug", "guard"):
                self.assertRegex(self.preloaded(program, f"profile={profile}", status=status).stderr,
                                 f"(?s)^coalmine: crash at .*{saying}.*#0  fail")
            self.assertEqual(self.preloaded(program, "", status=status).stderr, "")

    def test_a_signal_that_was_sent_is_no_finding(self):
        program = self.compile("int main(void) { raise(SIGSEGV); }")
        self.assertEqual(self.preloaded(program, "profile=debug", status=SEGFAULT).stderr, "")

    def test_the_programs_handler_runs_after_the_report(self):
        for install in ("signal(SIGSEGV, own)", "__sysv_signal(SIGSEGV, own)",
                        "sigaction(SIGSEGV, &(struct sigaction){.sa_handler = own}, 0)"):
            program = self.compile(f"""void own(int number) {{ write(2, "own\\n", 4); _exit(70); }}
                int main(void) {{ {install}; {STALE_READ} }}""")
            for options in ("profile=debug", "profile=guard", "sample_rate=1"):
                self.assertRegex(self.preloaded(program, options, status=70).stderr,
                                 "(?s)^coalmine: use-after-free.*own\n$")

    def test_a_handler_that_only_returns_does_not_loop(self):
        program = self.compile(f"void own(int number) {{}} int main(void) {{ signal(SIGSEGV, own); {STALE_READ} }}")
        self.assertEqual(self.preloaded(program, "profile=guard", status=ABORTED).stderr.count("coalmine: "), 1)

    def test_a_program_sees_only_its_own_handlers_and_may_fault_on_purpose(self):
        program = self.compile("""char *page;
        void own(int number, siginfo_t *info, void *context) {
            sigset_t mask; sigprocmask(0, 0, &mask); assert(sigismember(&mask, SIGUSR1));
            assert(info->si_addr == page); mprotect(page, 4096, 3); }
        int main(void) {
            struct sigaction seen, wanted = {.sa_sigaction = own, .sa_flags = SA_SIGINFO | SA_RESETHAND};
            sigaddset(&wanted.sa_mask, SIGUSR1);
            sigaction(SIGSEGV, &wanted, &seen); assert(seen.sa_handler == SIG_DFL);
            if (vfork() == 0) { signal(SIGSEGV, SIG_DFL); _exit(0); }
            sigaction(SIGSEGV, 0, &seen);
            assert(seen.sa_sigaction == own && (seen.sa_flags & wanted.sa_flags) == wanted.sa_flags);
            page = valloc(4096); mprotect(page, 4096, 0); *page = 1;
            assert(signal(SIGSEGV, SIG_IGN) == SIG_DFL && signal(SIGSEGV, SIG_DFL) == SIG_IGN); }""")
        for options in ("", "profile=debug", "profile=guard"):
            self.assertEqual(self.preloaded(program, options).stderr, "")

    def test_a_handler_that_expects_the_threads_own_stack_gets_it(self):
        program = self.compile("""void deep(int number) { char pad[1 << 20]; memset(pad, 1, sizeof pad); }
            int main(void) {
                sigaction(SIGUSR1, &(struct sigaction){.sa_handler = deep, .sa_flags = SA_ONSTACK}, 0);
                raise(SIGUSR1); }""")
        for options in ("profile=debug", "sample_rate=100"):
            self.preloaded(program, options)

    def test_a_fault_that_the_handler_gives_back_is_reported(self):
        for ending in ("", "raise(number);"):
            program = self.compile(f"""void own(int number) {{ write(2, "own\\n", 4); signal(number, SIG_DFL); {ending} }}
                int main(void) {{ signal(SIGSEGV, own); *(volatile int *)16 = 1; }}""")
            self.assertRegex(self.preloaded(program, "profile=debug", status=SEGFAULT).stderr,
                             "(?s)^own\ncoalmine: crash at 0x0*10\n.*main")

    def test_continue_and_suppressions_go_on_past_a_guard_page(self):
        program = self.compile("""int main(void) {
            for (int i = 0; i < 40000; i++) {
                volatile char *p = calloc(1, 32);
                assert(p[0] == 0 && p[31] == 0);
                if (i == 0) p[32] = 1;
                free((void *)p);
                if (i == 1) p[0] = p[31] = 1;
            }
            puts("went on"); }""")
        done = self.preloaded(program, "profile=guard:continue=1")
        self.assertRegex(done.stdout + done.stderr, "(?s)^went on.*heap-overflow.*use-after-free")
        rules = self.write("rules", "heap-overflow:main\nuse-after-free:main\n")
        self.assertNotIn("found at", self.preloaded(program, f"profile=debug:suppressions={rules}").stderr)


if __name__ == "__main__":
    unittest.main()
