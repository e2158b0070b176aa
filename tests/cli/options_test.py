"""COALMINE_OPTIONS, and what holds in every profile."""

import json
import re
import signal
import unittest

from reporting import Preloaded
from support import ABORTED, MALLOC

PROFILES = ["profile=default", "profile=debug", "profile=guard"]
DOUBLE_FREE = 'int main(void) { char *p = malloc(24); free(p); free(p); puts("went on"); }'


class Options(Preloaded):
    def test_a_mistake_stops_the_program_and_names_the_choices(self):
        for options, message in (("profil=debug", "'profil'.*profile, "),
                                 ("profile=fast", "'fast'.*default, debug or guard"),
                                 ("red_zone=1", "'1'.*16 to 4096"), ("limit=lots", "'lots'")):
            done = self.preloaded("echo", options, status=2)
            self.assertRegex(done.stderr, f"^coalmine: .*{message}")
            self.assertEqual(done.stdout, "")

    def test_log_path_json_continue_and_stats(self):
        done = self.preloaded(self.compile(DOUBLE_FREE),
                              "log_path=log.%p:format=json:continue=1:stats=1")
        self.assertEqual((done.stdout, done.stderr), ("went on\n", ""))
        [log] = self.folder.glob("log.*")
        fault, stats = map(json.loads, log.read_text().splitlines())
        self.assertEqual((fault["kind"], fault["size"], stats["faults"], log.name),
                         ("double-free", 24, 1, f"log.{fault['pid']}"))

    def test_a_wipe_limit_of_zero_keeps_the_contents_but_not_the_canary(self):
        program = self.compile("""int main(void) {
            unsigned char *p = malloc(40); memset(p, 'x', 40); free(p);
            printf("%c %x", p[0], p[40]); fflush(stdout);
            for (int i = 0; i < 1000; i++) free(malloc(40));
            p = malloc(40); p[40] = 0; free(p); }""")
        done = self.preloaded(program, "wipe_limit=0", status=ABORTED)
        self.assertEqual(done.stdout, "x df")
        self.assertIn("heap-overflow", done.stderr)

    def test_limit_caps_the_live_bytes(self):
        program = self.compile("""int main(void) {
            void *last, *block; int count = 0;
            while ((block = malloc(100000)) && count < 99) last = block, count++;
            assert(errno == ENOMEM); free(last); assert(malloc(100000));
            return count; }""")
        for profile in PROFILES:
            self.preloaded(program, f"{profile}:limit=1M", status=10)

    def test_fail_rate_repeats_under_a_seed(self):
        program = self.compile("""int main(void) {
            char failed[2000];
            for (int i = 0; i < 2000; i++) failed[i] = malloc(10) ? '.' : 'x';
            write(1, failed, 2000); }""")
        first, again, other = (self.preloaded(program, f"fail_rate=10:seed={seed}").stdout
                               for seed in (1, 1, 2))
        self.assertEqual(first, again)
        self.assertNotEqual(first, other)
        self.assertTrue(140 < first.count("x") < 260, first)

    def test_shuffle_breaks_the_order_of_addresses(self):
        program = self.compile("""int main(void) {
            char *last = malloc(20), *next; int in_order = 0;
            for (int i = 0; i < 200; i++, last = next)
                in_order += labs((next = malloc(20)) - last) == 32;
            printf("%d", in_order); }""")
        self.assertGreater(int(self.preloaded(program, "").stdout), 150)
        self.assertLess(int(self.preloaded(program, "shuffle=1:seed=1").stdout), 100)

    def test_sampling_catches_a_read_in_production(self):
        program = self.compile("""int main(void) {
            for (int i = 0; i < 5000; i++) { volatile char *p = malloc(32); p[32]; free(p); } }""")
        self.preloaded(program, "")
        report = self.preloaded(program, "sample_rate=1000", status=ABORTED).stderr
        self.assertRegex(report, "heap-overflow .* at offset 32")

    def test_guard_side_before_catches_a_read_before_the_block(self):
        program = self.compile("int main(void) { volatile char *p = malloc(32); p[-1]; }")
        report = self.preloaded(program, "profile=guard:guard_side=before", status=ABORTED).stderr
        self.assertIn("heap-underflow", report)


class EveryProfile(Preloaded):
    def test_freed_data_does_not_show_up_again(self):
        program = self.compile("""int main(void) {
            for (int i = 0; i < 20000; i++) {
                size_t size = 8 + i * 37 % 4088;
                char *block = malloc(size);
                assert(!memmem(block, size, "SSSSSS", 6));
                free(memset(block, 'S', size));
            } }""")
        self.call(program, status=ABORTED)  # The C library's malloc shows that this can fail.
        for profile in PROFILES:
            self.preloaded(program, profile)

    def test_keys_differ_between_runs_unless_seeded(self):
        self.needs_fixed_addresses()
        program = self.compile("""int main(void) {
            char *block = malloc(1); printf("%p %lx", block, *(long *)(block + 8)); }""")
        program = self.write("fixed", f"#!/bin/sh\nexec setarch -R {program}")
        program.chmod(0o755)
        for profile in PROFILES[1:]:  # contract/entropy.c has the default profile.
            self.assertNotEqual(*(self.preloaded(program, profile).stdout for _ in range(2)))
            self.assertEqual(*(self.preloaded(program, f"{profile}:seed=5").stdout.split()[1]
                               for _ in range(2)))

    def test_options_and_keys_are_read_only(self):
        offset = re.search(r"(\w+) \w cm_sealed_settings", self.call("nm", MALLOC).stdout)[1]
        program = self.compile("""int main(void) {
            Dl_info library; dladdr(dlsym(RTLD_DEFAULT, "cm_malloc_stats"), &library);
            volatile char *key = (char *)library.dli_fbase + 0x%s;
            char byte = *key; write(1, "read", 4); *key = byte; }""" % offset)
        for profile in PROFILES:
            done = self.preloaded(program, profile, status=-signal.SIGSEGV)
            self.assertEqual(done.stdout, "read")

    def test_a_write_into_freed_memory_cannot_steer_malloc(self):
        program = self.compile("""char *target[64];
        int main(void) {
            char **blocks[100];
            for (int i = 0; i < 100; i++) blocks[i] = malloc(64);
            for (int i = 0; i < 100; i++) free(blocks[i]);
            for (int i = 0; i < 800; i++) blocks[i / 8][i % 8] = (char *)&target[32];
            for (int i = 0; i < 100000; i++) {
                char **block = malloc(64);
                assert(block < target || block >= target + 64);
                assert(block[0] != (char *)&target[32]);
                if (i > 200) free(block);
            } }""")
        for profile in ("profile=default", "profile=debug:guard_budget=0"):
            self.assertIn("write-after-free", self.preloaded(program, f"{profile}:continue=1").stderr)


unittest.main()
