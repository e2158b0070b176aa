"""Stacks name the code that ran, and keeping them costs little."""

import json
import re
import unittest

from reporting import SANDBOX, Preloaded
from support import ABORTED, BUILD

PLUGIN = "void *NAME(void) { void *volatile block = malloc(77); return block; }"
HOST = """static void *call(const char *path, const char *name, int unload) {
    void *plugin = dlopen(path, RTLD_NOW), *block = ((void *(*)(void))dlsym(plugin, name))();
    if (unload) dlclose(plugin);
    return block;
}
int main(int argc, char **argv) {
    void *blocks[2];
    for (int i = 0; i < 2; i++)
        blocks[i] = call(argv[1 + 2 * i], argv[2 + 2 * i], i == 0), system(argv[5]);
    for (int i = 0; i < 2; i++) free(blocks[i]), free(blocks[i]);
}"""


class Modules(Preloaded):
    def allocators(self, runner, *arguments):
        lines = runner(self.folder / "program", *arguments).stderr.splitlines()
        return [json.loads(line)["allocated_stack"][0] for line in lines]

    def runners(self):
        options = "format=json:continue=1"
        yield lambda *command: self.coalmine("run", "--options", options, *command)
        for profile in ("profile=debug", "sample_rate=1"):
            yield lambda program, *rest: self.preloaded(program, f"{profile}:{options}", *rest)

    def plugins(self, *flags):
        for name in ("first", "other"):
            self.compile(PLUGIN, "-shared", "-fPIC", f"-DNAME={name}", *flags, name=name)

    def test_an_unloaded_plugin_keeps_its_frames_when_another_takes_its_place(self):
        self.compile(HOST)
        self.plugins()
        for runner in self.runners():
            frames = self.allocators(runner, "./first", "first", "./other", "other", "")
            self.assertEqual([frame["function"] for frame in frames], ["first", "other"])

    def test_an_unloaded_plugin_is_named_although_its_host_ran_in_another_folder(self):
        self.compile(HOST)
        self.plugins()
        done = self.coalmine("run", "--options", "continue=1", "sh", "-c",
                             f"cd {self.folder} && ./program ./first first ./other other ''", cwd="/")
        self.assertRegex(done.stderr, r"allocated at:\n +#0  first \S+first.c:")

    def test_a_replaced_file_lends_no_names(self):
        self.compile(HOST)
        for build_id in ("sha1", "none"):
            self.plugins(f"-Wl,--build-id={build_id}")
            for runner in self.runners():
                self.call("cp", "first", "plugin")
                old, new = self.allocators(runner, "./plugin", "first", "./plugin", "other",
                                           "cp other new && mv new plugin")
                self.assertEqual((old["module"][-7:], old.get("function"), new["function"]),
                                 ("/plugin", None, "other"))

    def test_inlined_frames_survive_split_dwarf(self):
        source = """static inline __attribute__((always_inline)) void inner(void *p) { free(p); getpid(); }
            int main(void) { char *p = malloc(5); inner(p);
            free(p); getpid(); }"""
        for compiler, version in (("gcc", 4), ("gcc", 5), ("clang", 5)):
            with self.subTest(compiler, version=version):
                self.compile(source, "-O2", "-c", "-gsplit-dwarf", f"-gdwarf-{version}",
                             name="part.o", compiler=compiler)
                self.call(compiler, "part.o", "-o", "program")
                self.assertTrue((self.folder / "part.dwo").exists())
                self.assertRegex(self.coalmine("run", "./program", status=ABORTED).stderr,
                                 r"freed at:\n +#0  inner \S+\.c:1\n +#1  main \S+\.c:2\n")

    def test_a_static_link_leaves_out_the_allocators_frames(self):
        source = "void twice(char *p) { free(p); free(p); }\nint main(void) { twice(malloc(5)); }"
        for flags in ([], ["-Wl,--no-eh-frame-hdr"], ["-static-pie"], ["-static"]):
            program = self.compile(source, BUILD / "lib/libcoalmine-malloc.a", *flags)
            report = self.call(program, env={"COALMINE_OPTIONS": "profile=debug"}, status=ABORTED)
            self.assertEqual(re.findall(r"#0  (\w+)", report.stderr), ["twice", "twice", "main"])


class Cost(Preloaded):
    def test_keeping_stacks_needs_only_the_memory_calls_and_futex(self):
        self.compile(PLUGIN, "-shared", "-fPIC", "-DNAME=first", name="first")
        program = self.compile(SANDBOX + """void *(*first)(void);
            void descend(int depth) { char pad[5000]; free(first()); if (depth) descend(depth - 1); }
            int main(void) {
                first = dlsym(dlopen("./first", RTLD_NOW), "first");
                confine(KILL, SYS_mmap, SYS_munmap, SYS_mprotect, SYS_madvise, SYS_mremap, SYS_futex,
                        SYS_exit_group);
                descend(50); }""")
        self.preloaded(program, "profile=debug")

    def test_ever_new_stacks_take_bounded_memory_and_their_loss_is_told(self):
        program = self.compile("""#include <sys/resource.h>
            void walk(unsigned path, int depth) {
                if (depth == 0) { char *p = malloc(16); free(p); if (path) free(p); }
                else if (depth > 20) walk(path, depth - 1), depth++;
                else if (path & 1) walk(path >> 1, depth - 1), depth++;
                else walk(path >> 1, depth - 1), depth--;
            }
            void deep(unsigned path) { walk(path, 60); }
            int main(void) {
                for (unsigned path = 0; path < 300000; path++) deep(path);
                deep(1 << 20);
                struct rusage usage; getrusage(RUSAGE_SELF, &usage);
                printf("%ld", usage.ru_maxrss >> 10); }""")
        done = self.preloaded(program, "profile=debug:stack_depth=64:continue=1")
        self.assertLess(int(done.stdout), 200)  # To keep all would take 320 MiB.
        self.assertRegex(done.stderr, r"(?s)freed at:\n +not kept.*the stacks of \d+ calls were not kept")


unittest.main()
