"""coalmine record, and the event hook."""

import json
import os
import re
import resource
import shutil
import signal
import subprocess
import time
import unittest

from support import ABORTED, BUILD, COALMINE, LOGS, Case

THREADS = """
void *slots[64];
void *work(void *seed) {
    for (int i = 0; i < 20000; i++) {
        void *block = realloc(malloc(777), 778);
        free(__atomic_exchange_n(&slots[(i + (long)seed) % 64], block, __ATOMIC_ACQ_REL));
    }
}
int main(void) {
    pthread_t threads[4];
    for (long i = 0; i < 4; i++) pthread_create(&threads[i], NULL, work, (void *)i);
    for (int i = 0; i < 4; i++) pthread_join(threads[i], NULL);
}
"""
HOG = """#include <vector>
std::vector<std::vector<char>> kept(50); extern "C" char *xstrdup(const char *s) { return strdup(s); }
void remember(int i) { kept[i].resize(100000); }
void burst(int depth) { if (depth > 0) burst(depth - 1); char *all = new char[3000000]; delete[] all; }
void chatter() { for (int i = 0; i < 999; i++) free(xstrdup("hello")); }
int main() {
    for (int i = 0; i < 50; i++) remember(i);
    burst(3); chatter(); _exit(0); }
"""
CHURN = "int main(void) { for (int i = 0; i < 200000; i++) free(malloc(10)); %s; }"


class Record(Case):
    def summary(self, *arguments):
        return json.loads(self.coalmine("replay", "--json", *arguments, "log").stdout)

    def record(self, *command, allocator="coalmine", **more):
        self.coalmine("record", "-o", "log", "--allocator", allocator, "--", *command, **more)
        return self.summary()

    def test_the_totals_and_the_growth_on_either_allocator(self):
        program = self.compile((LOGS / "sample.c").read_text())
        for allocator in ("coalmine", "system"):
            summary = self.record(program, allocator=allocator)
            self.assertEqual([summary[name] for name in ("allocations", "frees", "bytes_allocated",
                                                         "live_bytes_at_exit", "complete")],
                             [6, 5, 200734, 10, True])
            self.assertGreater(summary["peak_heap_bytes"], summary["peak_live_bytes"])

    def test_a_region_grows_the_heap_once_and_a_mapped_block_each_time(self):
        program = self.compile("""int main(void) {
            for (int i = 0; i < 100; i++) free(malloc(10));
            for (int i = 0; i < 5; i++) free(malloc(100 << 20)); }""")
        for allocator in ("coalmine", "system"):
            summary = self.record(program, allocator=allocator)
            self.assertEqual((summary["growth_steps"], summary["peak_heap_bytes"] // (100 << 20)), (6, 1))

    def test_threads_lose_no_event_and_keep_their_order(self):
        program = self.compile(THREADS)
        for allocator in ("coalmine", "system"):
            self.assertEqual(self.record(program, allocator=allocator)["misuse"], [])
            lines = [line.split() for line in (self.folder / "log").read_text().splitlines()]
            for letter, size in ((":m", "777"), (":r", "778")):
                self.assertEqual(sum(line[::2] == [letter, size] for line in lines), 80000)

    def test_each_process_has_its_own_totals(self):
        program = self.compile("""int main(void) {
            void *shared = malloc(100);
            if (fork() == 0) { free(shared); malloc(7); _exit(0); }
            wait(NULL); free(shared); }""")
        summary = self.record(program)
        self.assertEqual([(each["forked"], each["bytes_allocated"], each["live_bytes_at_exit"])
                          for each in summary["processes"]], [(False, 100, 0), (True, 7, 7)])
        self.assertEqual(summary["misuse"], [])
        child = summary["processes"][1]["pid"]
        self.assertEqual(self.summary("--process", child)["bytes_allocated"], 7)
        programs = [each["program"] for each in self.record("sh", "-c", "./program; true")["processes"]]
        self.assertIn("program", programs)

    def test_cxx_and_aligned_calls(self):
        program = self.compile("""int main() {
            delete[] new char[111]; void *p; posix_memalign(&p, 64, 222); free(p);
            free(aligned_alloc(256, 512)); free(reallocarray(NULL, 3, 111)); }""", compiler="g++")
        for allocator in ("coalmine", "system"):
            self.assertEqual(self.record(program, allocator=allocator)["misuse"], [])
            log = (self.folder / "log").read_text()
            for record in (r"[mn] \w+ 111", r"a \w+ 222 64", r"a \w+ 512 256", r"[mr] \w+ 333"):
                self.assertRegex(log, rf"(?m)^:{record}\b")

    def test_a_crash_keeps_every_event_before_it(self):
        summary = self.record(self.compile(CHURN % "raise(SIGKILL)"), status=-signal.SIGKILL)
        self.assertEqual((summary["frees"], summary["complete"]), (200000, False))
        self.assertIn("signal 9", summary["cut_short"])

    def test_the_fault_that_ended_the_program_is_in_the_log(self):
        for bug, kind in (("free(p)", "double-free"), ("p[10] = 0", "heap-overflow")):
            program = self.compile("int main(void) { char *p = malloc(10); %s; free(p); }" % bug)
            self.assertIn(kind, [each["kind"] for each in self.record(program, status=ABORTED)["misuse"]])

    def test_a_full_disk_cuts_the_log_and_spares_the_program(self):
        def fill_the_disk():
            resource.setrlimit(resource.RLIMIT_FSIZE, (4_000_000, 4_000_000))
            signal.signal(signal.SIGXFSZ, signal.SIG_IGN)

        done = self.coalmine("record", "-o", "log", self.compile(CHURN % 'puts("done")'), status=2,
                             preexec_fn=fill_the_disk)
        self.assertEqual(done.stdout, "done\n")
        self.assertIn("cut short", done.stderr)
        summary = self.summary()
        self.assertFalse(summary["complete"])
        self.assertGreater(summary["frees"], 100000)

    def test_a_killed_recorder_leaves_a_readable_log(self):
        log = self.folder / "log"
        with subprocess.Popen([COALMINE, "record", "-o", log, self.compile(CHURN % "sleep(60)")],
                              start_new_session=True) as process:
            while process.poll() is None and (not log.exists() or log.stat().st_size < 100000):
                time.sleep(0.01)
            os.killpg(process.pid, signal.SIGKILL)
        self.assertRegex(self.summary()["cut_short"], "no end record|middle of line")

    def test_a_child_goes_on_when_the_recorder_is_killed(self):
        program = self.compile("""int main(void) {
            pid_t recorder = getppid();
            if (fork() != 0) pause();
            kill(recorder, SIGKILL);
            for (int i = 0; i < 100000; i++) free(malloc(10));
            puts("done"); }""")
        self.assertEqual(self.coalmine("record", "-o", "log", program, status=-signal.SIGKILL).stdout, "done\n")

    def count(self, letter, size):
        return sum(line.split()[:3:2] == [letter, str(size)]
                   for line in (self.folder / "log").read_text().splitlines())

    def test_a_stopped_or_killed_writer_holds_up_nobody(self):
        # The parent laps the ring while each child is stopped or dead, perhaps in mid-event.
        program = self.compile("""int main(void) {
            for (int round = 0; round < 40; round++) {
                pid_t child = fork();
                while (child == 0) free(malloc(32));
                for (int stop = 0; stop < 3; stop++) {
                    kill(child, SIGCONT); usleep(200); kill(child, SIGSTOP);
                    waitpid(child, NULL, WUNTRACED);
                    for (int i = 0; i < (round == 0 ? 40000 : 10); i++) free(malloc(33));
                }
                kill(child, SIGKILL); wait(NULL);
            } }""")
        summary = self.record(program)
        self.assertEqual((summary["complete"], summary["misuse"]), (True, []))
        self.assertEqual(self.count(":m", 33), 3 * (40000 + 39 * 10))

    def test_a_signal_handler_may_allocate_and_exit(self):
        # An allocator that a handler may enter at any point, so that only the recorder is tried.
        allocator = self.compile("""static _Alignas(16) char pool[1 << 28]; static size_t used;
            void *malloc(size_t size) { return pool + __sync_fetch_and_add(&used, (size | 15) + 1); }
            void *calloc(size_t count, size_t size) { return malloc(count * size); }
            void free(void *block) {}""", "-shared", "-fPIC", name="bump.so")
        program = self.compile("""#include <sys/time.h>
            void tidy(void) { free(malloc(55)); }
            void on_signal(int number) { static int seen; free(malloc(44)); if (++seen == 300) exit(0); }
            int main(void) {
                atexit(tidy); signal(SIGALRM, on_signal);
                setitimer(ITIMER_REAL, &(struct itimerval){{0, 100}, {0, 100}}, NULL);
                for (int i = 0; i < 10000000; i++) free(malloc(1));
                for (;;) pause(); }""", allocator)
        self.assertEqual(self.record(program, allocator="system")["misuse"], [])
        self.assertEqual((self.count(":m", 44), self.count(":m", 55)), (300, 1))

    def test_glibcs_thread_heaps_are_found_whatever_their_alignment(self):
        program = self.compile("""pthread_barrier_t all;
            void *work(void *none) {
                for (int i = 0; i < 300; i++) mprotect(valloc(60000), 57344, PROT_NONE);
                pthread_barrier_wait(&all); }
            int main(void) {
                pthread_t threads[4]; pthread_barrier_init(&all, NULL, 4);
                for (int i = 0; i < 4; i++) pthread_create(&threads[i], NULL, work, NULL);
                for (int i = 0; i < 4; i++) pthread_join(threads[i], NULL); }""")
        for tunables in ("", "glibc.malloc.hugetlb=2"):
            summary = self.record(program, allocator="system", env={"GLIBC_TUNABLES": tunables})
            self.assertAlmostEqual(summary["peak_heap_bytes"] / (4 * 300 * 60000), 1.1, delta=0.1)

    def test_a_program_that_is_left_out_is_named(self):
        program = self.compile("""#include <spawn.h>
        int main(int count, char **words) {
            char *arguments[] = {"true", NULL}, *none[] = {NULL}; pid_t child;
            switch (*words[1]) {
            case 'l': execle("/bin/true", "true", NULL, none);
            case 'p': posix_spawnp(&child, "true", NULL, NULL, arguments, none); wait(NULL); break;
            case 's': unsetenv("LD_PRELOAD"); system("true"); break;
            case 'f': execve("/no/such/program", arguments, none); execlp("true", "true", NULL);
            } }""")
        for command in (["env", "-i", "true"], ["sh", "-c", "env -u LD_PRELOAD true; :"],
                        [program, "l"], [program, "p"], [program, "s"]):
            for way in (["run"], ["record", "-o", "log"]):
                self.assertRegex(self.coalmine(*way, "--", *command).stderr,
                                 "warning: .*true was not followed: .*environment")
            self.assertIn("true was not followed", self.summary()["cut_short"])
        self.assertEqual(self.coalmine("record", "-o", "log", program, "f").stderr, "")
        self.assertTrue(self.summary()["complete"])

    def test_a_process_that_outlives_the_program_is_named(self):
        program = self.compile("""int main(void) {
            pid_t child = fork();
            if (child == 0) { close(1); close(2); sleep(600); }
            printf("%d", child); }""")
        for way in (["run"], ["record", "-o", "log"]):
            done = self.coalmine(*way, program)
            os.kill(int(done.stdout), signal.SIGKILL)
            self.assertIn(f"process {done.stdout} (program) outlived the program", done.stderr)
        self.assertIn("outlived", self.summary()["cut_short"])

    def copy_the_command(self, *without):
        shutil.copytree(BUILD / "lib", self.folder / "lib", ignore=shutil.ignore_patterns("*.a", *without))
        (self.folder / "bin").mkdir()
        return shutil.copy(COALMINE, self.folder / "bin")

    def test_a_watch_that_cannot_be_kept_is_admitted(self):
        done = self.call(self.copy_the_command("*watch*"), "record", "-o", "log", "echo", "ran")
        self.assertEqual((done.stdout, self.summary()["complete"]), ("ran\n", False))
        self.assertIn("would have gone unnoticed", done.stderr)
        self.refuses("record", "-o", "log", "true", saying="cannot share memory.*too large",
                     preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0)))

    def test_all_of_it_works_without_proc(self):
        hidden = ("unshare", "--mount", "sh", "-c", 'mount -t tmpfs none /proc && exec "$@"', "-")
        if self.call(*hidden, "true", status=None).returncode != 0:
            self.skipTest("mount namespaces are forbidden")
        program = self.compile("""int main(void) {
            pid_t child = fork();
            if (child == 0) { close(1); close(2); sleep(600); }
            malloc(4321); printf("%d", child); }""")
        done = self.call(*hidden, COALMINE, "record", "-o", "log", program)
        os.kill(int(done.stdout), signal.SIGKILL)
        self.assertEqual(self.count(":m", 4321), 1)
        self.assertIn("a process outlived", self.summary()["cut_short"])

    def test_a_child_of_the_shell_before_is_no_descendant(self):
        done = self.call("sh", "-c", f"sleep 600 >&- 2>&- & echo $!; exec '{COALMINE}' run true")
        os.kill(int(done.stdout), signal.SIGKILL)
        self.assertEqual(done.stderr, "")

    @unittest.skipUnless(os.getuid() == 0, "only root can become another user")
    def test_a_worker_of_another_user_is_recorded_if_it_knows_the_password(self):
        self.folder.chmod(0o755)
        command = self.copy_the_command()
        program = self.compile("""int main(int count, char **words) {
            if (count == 1) { malloc(4321); return 0; }
            if (*words[1] == 'w') { *getenv("COALMINE_RECORD") = 'x'; alarm(2); }
            for (int file = 3; file < 100; file++) close(file);
            if (setgid(65534) == 0 && setuid(65534) == 0) execl(words[0], words[0], NULL);
            return 1; }""")
        self.call(command, "record", "-o", "log", program, "right")
        self.assertEqual((self.count(":m", 4321), self.summary()["complete"]), (1, True))
        self.call(command, "record", "-o", "log", program, "wrong", status=-signal.SIGALRM)
        self.assertEqual(self.count(":m", 4321), 0)
        (self.folder / "lib").chmod(0o700)
        self.assertIn("unreadable", self.call(command, "record", "-o", "log", program, "right").stderr)
        self.assertFalse(self.summary()["complete"])

    def sites(self, name, *arguments):
        return [(each["site"], each["bytes"], each["blocks"]) for each in self.summary(*arguments)[name]]

    def test_stacks_say_who_holds_the_memory(self):
        program = self.compile(HOG, compiler="g++")
        for allocator in ("coalmine", "system"):
            self.coalmine("record", "--stacks", "-o", "log", "--allocator", allocator, program)
            self.assertEqual(self.sites("sites_at_peak", "--top", 2),
                             [("remember(int) at program.c:3", 5000000, 50),
                              ("burst(int) at program.c:4", 3000000, 1)])
            self.assertEqual(self.sites("sites_at_exit")[0], ("remember(int) at program.c:3", 5000000, 50))
            self.assertEqual(self.sites("sites_by_allocations", "--top", 3)[::2],
                             [("chatter() at program.c:5", 5994, 999),
                              ("burst(int) at program.c:4", 12000000, 4)])
        self.assertRegex(self.coalmine("replay", "log").stdout,
                         r"5,000,000 +50  remember\(int\) at program.c:3\n +from main at program.c:7\n")

    def test_a_stack_is_stored_once_for_all_threads_and_processes(self):
        self.compile(THREADS.replace("20000", "200").replace("int main(void) {", "int main(void) { fork();")
                     .replace("NULL);\n}", "NULL);\n wait(NULL); }"))
        self.coalmine("record", "--stacks", "-o", "log", "sh", "-c", "./program; ./program")
        log = (self.folder / "log").read_text()
        self.assertEqual(len(set(re.findall(r"(?m)^:m \w+ 777 (.*)", log))), 1)
        for letter in "uy":
            definitions = re.findall(rf"(?m)^:{letter} \d+ (.*)", log)
            self.assertEqual(len(definitions), len(set(definitions)))
        self.assertIn(("work at program.c:5", 3200 * (777 + 778), 6400), self.sites("sites_by_allocations"))

    def test_a_frame_is_named_from_the_build_that_it_ran_in(self):
        for name in ("one", "two"):
            self.compile(f"void *{name}(int size) {{ return malloc(size); }}", "-shared", "-fPIC",
                         *(["-Wl,--build-id=none"] if name == "two" else []), name=name)
        program = self.compile("""void use(const char *path, int size) {
                void *plugin = dlopen(path, RTLD_NOW);
                ((void *(*)(int))dlsym(plugin, path + 2))(size); dlclose(plugin); }
            int main(void) { for (int i = 0; i < 2; i++) use(i ? "./two" : "./one", 90000 - i); }""", "-ldl")
        self.coalmine("record", "--stack-depth", 1, "-o", "log", program)
        self.assertEqual([(each["stack"], each["bytes"]) for each in self.summary("--top", 2)["sites_at_exit"]],
                         [(["one at one.c:1"], 90000), (["two at two.c:1"], 89999)])
        self.compile("void *other(int size) { return calloc(size, 1); }", "-shared", "-fPIC", name="one")
        done = self.coalmine("replay", "log")
        self.assertRegex(done.stdout, r"90,000 +1  one\+0x")
        self.assertIn("one is missing or was rebuilt", done.stderr)

    def test_a_stripped_programs_sites_are_named_from_a_folder_of_debug_files(self):
        program = self.compile(HOG, compiler="g++")
        (self.folder / "symbols").mkdir()
        self.call("objcopy", "--only-keep-debug", program, "symbols/any")
        self.call("strip", program)
        self.coalmine("record", "--stacks", "-o", "log", program)
        self.assertNotIn("remember", self.coalmine("replay", "log").stdout)
        self.assertIn("remember(int) at program.c:3", self.coalmine("replay", "--debug-dir", "symbols", "log").stdout)
        for command in (("replay", "--pprof", "out"), ("view", "-o", "out")):
            self.coalmine(*command, "--debug-dir", "symbols", "log")
            self.assertIn(b"remember(int)", (self.folder / "out").read_bytes())

    @unittest.skipUnless(shutil.which("go"), "pprof comes with Go")
    def test_pprof_reads_the_profile(self):
        program = self.compile(HOG, compiler="g++")
        self.coalmine("record", "--stacks", "-o", "log", program)
        self.coalmine("replay", "--pprof", "heap.pb", "log")
        program.unlink()
        for choice, row in (([], r"(?s)File: program\n.*3000000B [^\n]* burst"), (["-inuse_space"], r"5000000B .* remember"),
                            (["-alloc_objects", "-lines"], r" 999B? .* chatter.*program.c:5")):
            self.assertRegex(self.call("go", "tool", "pprof", "-top", "-cum", "-unit=B", *choice, "heap.pb",
                                       env={"HOME": str(self.folder)}).stdout, row)
        self.refuses("replay", "--pprof", "none.pb", LOGS / "version-1.coalmine", saying="--stacks")
        self.assertFalse((self.folder / "none.pb").exists())

    def test_what_cannot_be_recorded_is_refused(self):
        static = self.compile("int main(void) {}", "-static")
        self.refuses("record", "-o", "log", static, saying="statically linked")
        self.refuses("record", "-o", "no/log", "true", saying="cannot write no/log")
        self.refuses("record", "-o", static, static, saying="program")

    def test_any_heap_is_recorded_through_its_hook(self):
        program = self.compile("""#include <coalmine/trace.h>
        void out(const char *text, size_t length, void *file) { fwrite(text, 1, length, file); }
        int main(void) {
            static char memory[4096]; cm_log log;
            cm_log_start(&log, "mine", out, stdout);
            cm_heap *heap = cm_heap_init(memory, sizeof memory, &(cm_config){
                .on_event = cm_log_event, .on_fault = cm_log_fault, .context = &log});
            char *block = cm_realloc(heap, cm_alloc(heap, 10), 30);
            puts("other output on the same port");
            cm_free(heap, block + 16); cm_alloc(heap, 9999); cm_log_finish(&log); }""",
                               f"-L{BUILD}/lib", "-lcoalmine-trace", "-lcoalmine")
        self.write("log", self.call(program).stdout)
        summary = self.summary()
        self.assertEqual([summary[name] for name in ("title", "bytes_allocated", "failed_requests",
                                                     "peak_heap_bytes", "misuse_count")],
                         ["mine", 40, 1, 4096, 1])


unittest.main()
