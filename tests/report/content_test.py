"""What a report from production says."""

import datetime
import json
import re
import time
import unittest

from reporting import Preloaded, objects
from support import ABORTED, ROOT

OVERFLOW = 'int main(void) { free(strcpy(malloc(6), "secret")); }'
THREADS = """char *block; pthread_barrier_t done;
void *run(void *name) {
    pthread_setname_np(pthread_self(), name);
    block == NULL ? block = malloc(9) : free(block);
    printf("%d ", gettid()), fflush(stdout), pthread_barrier_wait(&done), pause();
}
int main(void) {
    pthread_t thread; pthread_barrier_init(&done, NULL, 2);
    pthread_create(&thread, NULL, run, "maker"), pthread_barrier_wait(&done);
    pthread_create(&thread, NULL, run, "dropper"), pthread_barrier_wait(&done);
    printf("%d", gettid()), fflush(stdout), free(block);
}"""


class Content(Preloaded):
    def test_each_stack_has_its_thread(self):
        program = self.compile(THREADS)
        expected = list(zip(("allocated", "freed", "found"), ("maker", "dropper", "program")))
        done = self.coalmine("run", program, status=ABORTED)
        for (role, name), thread in zip(expected, done.stdout.split(), strict=True):
            self.assertRegex(done.stderr, rf"{role} at:\n( +#.*\n)+ +in thread {thread} \({name}\)\n")
        done = self.preloaded(program, "profile=guard:format=json", status=ABORTED)
        for (role, name), thread in zip(expected, done.stdout.split(), strict=True):
            self.assertEqual(json.loads(done.stderr)[f"{role}_thread"],
                             {"id": int(thread), "name": name})

    def test_a_thread_that_has_ended_keeps_its_name(self):
        program = self.compile("""#include <sys/prctl.h>
            char *block;
            void *make(void *unused) { pthread_setname_np(pthread_self(), "maker"); block = malloc(9); }
            void *drop(void *unused) { prctl(PR_SET_NAME, "dropper"); free(block); }
            int main(void) {
                pthread_t thread;
                pthread_create(&thread, NULL, make, NULL), pthread_join(thread, NULL);
                pthread_create(&thread, NULL, drop, NULL), pthread_join(thread, NULL);
                free(block); }""")
        report = self.coalmine("run", program, status=ABORTED).stderr
        self.assertEqual(re.findall(r"in thread \d+ \((\w+)\)", report), ["program", "dropper", "maker"])

    def test_the_time_and_the_build_ids(self):
        program = self.compile(OVERFLOW, "-Wl,--build-id=0x0123456789abcdef")
        before = time.time()
        text = self.preloaded(program, "", status=ABORTED).stderr
        report = json.loads(self.preloaded(program, "format=json", status=ABORTED).stderr)
        for stamp in (re.search(r"Time: (\S+)", text)[1], report["time"]):
            moment = datetime.datetime.strptime(stamp, "%Y-%m-%dT%H:%M:%S.%f%z").timestamp()
            self.assertTrue(before - 0.002 <= moment <= time.time(), stamp)
        self.assertIn(f"    {program} build id 0123456789abcdef\n", text)
        self.assertEqual(report["found_stack"][0]["build_id"], "0123456789abcdef")

    def test_dump_0_keeps_the_users_data_out(self):
        program = self.compile(OVERFLOW)
        for options, data in (("format=text", "73 65 63"), ("format=json", "736563")):
            self.assertIn(data, self.preloaded(program, options, status=ABORTED).stderr)
            report = self.preloaded(program, f"{options}:dump=0", status=ABORTED).stderr
            self.assertIn("heap-overflow", report)
            self.assertNotRegex(report, f"{data}|secret|dump")

    def test_a_dump_leaves_out_pages_that_the_program_has_closed(self):
        program = self.compile("""#include <sys/mman.h>
            int main(int count, char **words) {
                char *block = memset(aligned_alloc(4096, atoi(words[1])), 0x11, 3 * 4096);
                mprotect(block + 4096, 4096, PROT_NONE);
                free(block + atoi(words[2])); }""")
        for size in (1 << 16, 1 << 21):
            for offset, shown in ((4090, 48), (4100, 32), (6000, 0), (8190, 32), (8200, 48)):
                with self.subTest(size=size, offset=offset):
                    arguments = str(size), str(offset)
                    text = self.preloaded(program, "", *arguments, status=ABORTED).stderr
                    rows = "".join(re.findall(r".*\|\n", text))
                    self.assertEqual(len(re.findall(r"\b11\b", rows)), shown)
                    done = self.preloaded(program, "format=json", *arguments, status=ABORTED)
                    self.assertEqual(json.loads(done.stderr).get("dump", ""), "11" * shown)

    def test_an_option_without_effect_says_so_once(self):
        self.assertRegex(self.preloaded("true", "quarantine=1M:red_zone=64").stderr,
                         "notice: quarantine has no effect.*\n.*notice: red_zone has no effect")
        for options in ("profile=debug:quarantine=1M", "sample_rate=9:guard_side=before:stack_depth=4"):
            self.assertEqual(self.preloaded("true", options).stderr, "")
        done = self.coalmine("run", "--profile", "default", "--options", "red_zone=64", "sh", "-c",
                             "/bin/true; /bin/true")
        self.assertEqual(done.stderr.count("red_zone has no effect"), 1)

    def test_a_write_after_free_points_to_sampling(self):
        program = self.compile("int main(void) { char *p = malloc(40); free(p); p[9] = 1; }")
        self.assertRegex(self.preloaded(program, "", status=ABORTED).stderr,
                         "(?s)write-after-free.*sample_rate")

    def test_a_write_after_free_names_the_caller_that_freed(self):
        for size in (8, 500, 3000):
            program = self.compile(f"""void culprit(void *p) {{ free(p); }}
                int main(void) {{
                    for (int i = 0; i < 100; i++) free(malloc({size}));
                    char *p = malloc({size}); culprit(p); p[1] = 1;
                    for (int i = 0; i < 1000; i++) malloc({size}); }}""")
            self.assertRegex(self.preloaded(program, "", status=ABORTED).stderr,
                             r"freed at:\n +#0  culprit")

    def test_the_manual_lists_every_json_field(self):
        def keys(value):
            if isinstance(value, dict):
                return set(value).union(*map(keys, value.values()))
            return set().union(*map(keys, value)) if isinstance(value, list) else set()

        program = self.compile("""int main(void) {
            for (int i = 0; i < 2; i++) { char *p = malloc(6); free(p); free(p); }
            ((void (*)(void *, size_t))dlsym(RTLD_DEFAULT, "free_sized"))(malloc(6), 7);
            memcpy((char[8]){0}, malloc(6), 7);
            ((int (*)(void))dlsym(RTLD_DEFAULT, "cm_malloc_report_live"))();
            ((int (*)(void))dlsym(RTLD_DEFAULT, "cm_malloc_report_live"))();
            for (int i = 0; i < 9; i++) malloc(5); }""")
        done = self.coalmine("run", "--leaks", "--options", "format=json:continue=1:stats=1", program,
                             status=23)
        found = keys(objects(done.stderr))
        self.assertLessEqual({"claimed_size", "bytes", "arenas", "line", "suppressed", "access_size",
                              "earlier_bytes"}, found)
        manual = (ROOT / "docs/reports.md").read_text()
        self.assertEqual([key for key in found if f"`{key}`" not in manual], [])


unittest.main()
