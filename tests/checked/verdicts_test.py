"""What a checked call reports, and when. calls.c tries each call; these are the rules they share."""

import re
import unittest

from checked.checking import DEBUGGING, PROFILES, Checked
from reporting import objects
from support import ABORTED, BUILD, CHECKED, MALLOC


class Reports(Checked):
    def test_the_text_has_the_call_and_the_stack_starts_at_the_program(self):
        program = self.main("char *p = malloc(16), out[32];\nmemcpy(out, p + 4, 13);")
        said = self.coalmine("run", program, status=ABORTED).stderr
        self.assertRegex(said, r"overflow in block 0x\w+ of 16 bytes, at offset 16\n")
        self.assertIn("Found by memcpy, at a read of 13 bytes, in ", said)
        self.assertRegex(said, r"found at.*:\n +#0 .*main .*program.c:2\b")
        self.assertRegex(said, r"allocated at.*:\n +#0 .*main .*program.c:1\b")
        self.assertNotIn("came earlier", said)

    def test_a_freed_block_has_both_its_stacks(self):
        program = self.main('char *p = strdup("a");\nfree(p);\nprintf("%d %s", 1, p);')
        said = self.coalmine("run", program, status=ABORTED).stderr
        self.assertRegex(said, r"(?s)use-after-free.*Found by printf, at a read.*"
                               r"found at[^\n]*\n +#0 [^\n]*program.c:3\b.*freed at.*program.c:2\b")

    def test_a_write_in_front_of_a_block(self):
        self.reported(self.main("char *p = malloc(24); memset(p - 1, 0, 4);"), kind="heap-underflow",
                      offset=-1, size=24, access="write", access_size=4)

    def test_one_byte_at_the_very_end(self):
        for size in (0, 8, 16, 1047, 4096, 1 << 20):
            self.reported(self.main(f"char *p = malloc({size}); memset(p + {size}, 0, 1);"),
                          kind="heap-overflow", offset=size, size=size)

    def test_a_length_that_has_wrapped(self):
        for call in ("memcpy(out, p + 1, -1)", "fwrite(p, 1UL << 63, 2, stdout)",
                     "wmemset((wchar_t *)p, 0, 1UL << 62)"):
            self.reported(self.main(f"char *p = malloc(16), out[16]; {call};"), PROFILES[:2],
                          kind="heap-overflow", access_size=2**64 - 1)

    def test_the_size_after_realloc(self):
        for sizes in ((100, 90), (100, 101), (9000, 5000), (3 << 20, 2 << 20), (2 << 20, 9 << 20)):
            self.reported(self.main("char *p = realloc(malloc({0}), {1}); memset(p, 0, {1});"
                                    "memset(p + 1, 0, {1});".format(*sizes)),
                          kind="heap-overflow", size=sizes[1])

    def test_memory_that_has_left_the_quarantine(self):
        program = self.main("char *p = malloc(200000), *q = malloc(9), out[8]; free(p);"
                            "malloc_trim(0); memcpy(out, p + 100000, 8);")
        self.reported(program, PROFILES[:1], kind="use-after-free", found_by="memcpy")

    def test_a_count_stored_by_a_format(self):
        self.reported(self.main('char out[9]; sprintf(out, "%hn%n", malloc(2), malloc(3));'),
                      DEBUGGING, kind="heap-overflow", size=3, access="write", access_size=4)

    def test_text_that_cannot_be_measured_first(self):
        self.reported(self.main('int n; sprintf(malloc(4), "four%n", &n);'), DEBUGGING,
                      kind="heap-overflow", found_by="sprintf", access_size=5)

    def test_a_search_through_a_long_string(self):
        self.reported(self.main("return !strchr(memset(malloc(70000), 'a', 70000), 'b');"), DEBUGGING,
                      kind="heap-overflow", found_by="strchr", access_size=70001)

    def test_default_leaves_scans_alone(self):
        self.passes(self.main('char *p = strdup("a"); free(p); return strnlen(p, 1) - 1;'), PROFILES[:1])


class Timing(Checked):
    def test_no_byte_leaves(self):
        for call in ("write(1, p, 7)", 'writev(1, (struct iovec[]){{"a", 1}, {p, 7}}, 2)',
                     "setbuf(stdout, NULL); fwrite(p, 1, 7, stdout)", "setbuf(stdout, NULL); puts(p)"):
            self.reported(self.main(f'char *p = unterminated("secret"); {call};'), access_size=7)

    def test_no_byte_lands(self):
        before = "char *p; void look(int unused) { _exit(p[0] == 0 && p[16] != 'a' ? 7 : 1); }"
        for call in ("memcpy(p, text, 20)", "strcpy(p, text)", "read(input(text), p, 99)",
                     'fgets(p, 99, fdopen(input(text), "r"))'):
            program = self.main(f'p = calloc(1, 16); char *text = "{"a" * 30}";'
                                f"signal(SIGABRT, look); {call};", before=before)
            self.checked(program, "", status=7)

    def test_a_block_that_is_freed_while_a_read_waits(self):
        before = """int ends[2]; char *p;
            void on_alarm(int unused) { free(p); write(ends[1], "late", 4); }"""
        program = self.main("pipe(ends); p = malloc(8); signal(SIGALRM, on_alarm); ualarm(20000, 0);"
                            "read(ends[0], p, 8);", before=before)
        self.reported(program, (PROFILES[0], PROFILES[2]), kind="use-after-free", found_by="read")

    def test_a_fault_in_a_signal_handler(self):
        self.reported(self.main("signal(SIGUSR1, handle); raise(SIGUSR1);",
                                before="void handle(int unused) { memset(malloc(5), 0, 6); }"),
                      found_by="memset")

    def test_a_fault_before_main(self):
        self.reported(self.main("", before="""void early(void) { memset(malloc(5), 0, 6); }
            __attribute__((section(".preinit_array"))) void (*first)(void) = early;"""),
                      found_by="memset")


class GoingOn(Checked):
    BODY = """char *p = unterminated("secret"), out[8] = ""; errno = EDOM; peek(out, p);
              assert(errno == EDOM && memcmp(out, "secret", 6) == 0); puts("went on");"""
    PEEK = "void peek(char *out, char *p) { memcpy(out, p, 7); }"

    def test_continue_makes_the_call(self):
        for options in PROFILES:
            done = self.checked(self.main(self.BODY, before=self.PEEK),
                                f"{options}:continue=1:format=json")
            self.assertEqual([report["found_by"] for report in objects(done.stderr)], ["memcpy"])
            self.assertEqual(done.stdout, "went on\n")

    def test_a_suppression_names_the_caller(self):
        program = self.main(self.BODY, before=self.PEEK)
        rules = self.write("rules", "heap-overflow:peek\n")
        done = self.coalmine("run", "--suppressions", rules, program)
        self.assertEqual(done.stdout, "went on\n")
        self.assertNotIn("Found by", done.stderr)
        self.write("rules", "heap-overflow:another\n")
        self.coalmine("run", "--suppressions", rules, program, status=ABORTED)


class Library(Checked):
    def names(self, file, which):
        return set(re.findall(r"(?m)^(\w+)", self.call("nm", "-DP", which, file).stdout))

    def added(self):
        return self.names(CHECKED, "--defined-only") - self.names(MALLOC, "--defined-only")

    def test_it_exports_the_drop_in_and_only_calls_that_have_a_case(self):
        self.assertLessEqual(self.names(MALLOC, "--defined-only"),
                             self.names(CHECKED, "--defined-only"))
        self.assertGreater(len(self.added()), 100)
        self.assertEqual(self.added() - self.names(BUILD / "bin/checked-calls", "--undefined-only"),
                         set())

    def test_the_drop_ins_own_calls_are_not_checked(self):
        bound = set(re.findall(r"(?m)\s(\w+)(?:@\S+)? \+ 0$", self.call("readelf", "-rW", CHECKED).stdout))
        self.assertIn("mmap", bound)
        # malloc_info prints to a stream of the program's.
        self.assertLessEqual(bound & self.added(), {"fprintf", "__fprintf_chk"})

    def test_glibc_still_enforces_what_the_compiler_knew(self):
        for call in ("__memcpy_chk(out, text, 9, 8)", "__strcpy_chk(out, text, 8)",
                     "__read_chk(0, out, 9, 8)", '__sprintf_chk(out, 1, 8, "%s", text)'):
            program = self.main(f'char out[99], *text = "ten letters"; {call};', "-std=gnu89")
            self.assertIn("buffer overflow detected",
                          self.checked(program, "profile=debug", status=ABORTED).stderr)


unittest.main()
