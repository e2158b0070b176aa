"""Every way to get Coalmine, used from outside the checkout with the build tree gone."""

import os
import re
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

from support import ABORTED, LOGS, ROOT, Case

HEAP_USER = """#include <coalmine/coalmine.h>
#include <stdio.h>
static void tell(const cm_fault *fault, void *context) { puts(cm_fault_name(fault->kind)); }
int main(void) {
    static char memory[1024];
    cm_heap *heap = cm_heap_init(memory, sizeof memory, &(cm_config){.on_fault = tell});
    char *block = cm_alloc(heap, 100);
    cm_free(heap, block);
    cm_free(heap, block);
}
"""
MALLOC_USER = """#include <stdlib.h>
int main(void) { char *volatile block = malloc(9); free(block); free(block); }
"""
PLAIN_ADAPTER = """#include <coalmine/fuzz.h>
static void *refuse(size_t size) { return NULL; }
static void ignore(void *block) {}
const cm_allocator cm_fuzzed_allocator = {refuse, ignore};
"""
CONSUMER = """cmake_minimum_required(VERSION 3.21)
project(consumer C)
%s
add_executable(heap_user heap_user.c)
target_link_libraries(heap_user coalmine::coalmine)
add_executable(malloc_user malloc_user.c)
target_link_libraries(malloc_user coalmine::malloc)
add_executable(static_user malloc_user.c)
target_link_libraries(static_user coalmine::malloc_static)
"""
JOBS = str(os.cpu_count())


def setUpModule():
    global REPOSITORY, PREFIX, DEB
    scratch = tempfile.TemporaryDirectory(prefix="coalmine-")
    unittest.addModuleCleanup(scratch.cleanup)
    home = Path(scratch.name)
    REPOSITORY, PREFIX, source = home / "repository", home / "moved", home / "source"
    shutil.copytree(ROOT, source, ignore=lambda folder, names: [
        name for name in names if Path(folder) == ROOT
        and name.startswith((".", "build", "campaigns", "corpus", "node_modules"))])
    for command in ("cmake -S . -B build", f"cmake --build build -j {JOBS}",
                    "cmake --install build --prefix ../installed", "cd build && cpack -B ../..",
                    "rm -r build && git init -q -b main && git add .",
                    "git -c user.name=test -c user.email=test@example.invalid commit -qm test"):
        subprocess.run(command, shell=True, cwd=source, check=True, stdout=subprocess.DEVNULL)
    source.rename(REPOSITORY)
    (home / "installed").rename(PREFIX)
    [DEB] = home.glob("*.deb")


class Package(Case):
    def setUp(self):
        super().setUp()
        self.write("heap_user.c", HEAP_USER)
        self.write("malloc_user.c", MALLOC_USER)

    def build(self, source, *settings, **more):
        self.call("cmake", "-S", source, "-B", "build", "-GNinja", *settings, **more)
        self.call("cmake", "--build", "build", "-j", JOBS)

    def assert_catches(self, *command, **more):
        report = self.call(*command, status=ABORTED, **more).stderr
        self.assertIn("coalmine: double-free", report)

    def assert_consumer_works(self, how, *settings):
        self.write("CMakeLists.txt", CONSUMER % how)
        self.build(".", *settings)
        self.assertEqual(self.call("build/heap_user").stdout, "double-free\n")
        self.assert_catches("build/malloc_user")
        self.assert_catches("build/static_user")

    def assert_command_works(self, prefix):
        command = prefix / "bin/coalmine"
        self.assert_catches(command, "run", self.compile(MALLOC_USER))
        self.call(command, "record", "-o", "log", self.compile((LOGS / "sample.c").read_text()))
        self.assertIn("200,734", self.call(command, "replay", "log").stdout)
        self.call(command, "view", "log")

    def test_the_installed_files_and_the_command(self):
        for name in ("lib/libcoalmine.a", "lib/libcoalmine-malloc.a", "lib/pkgconfig/coalmine.pc",
                     "include/coalmine/coalmine.h", "share/coalmine/coalmine.c",
                     "share/man/man1/coalmine.1", "share/bash-completion/completions/coalmine"):
            self.assertGreater((PREFIX / name).stat().st_size, 0)
        self.assertIn("soname: [libcoalmine-malloc.so.0]",
                      self.call("readelf", "-d", PREFIX / "lib/libcoalmine-malloc.so").stdout)
        self.assert_command_works(PREFIX)

    def test_find_package(self):
        self.assert_consumer_works("find_package(coalmine 0.1 REQUIRED)",
                                   f"-DCMAKE_PREFIX_PATH={PREFIX}")

    def test_fetch_content_builds_only_the_libraries(self):
        self.assert_consumer_works(
            f"include(FetchContent)\nFetchContent_Declare(coalmine GIT_REPOSITORY "
            f"file://{REPOSITORY} GIT_TAG main)\nFetchContent_MakeAvailable(coalmine)")
        built = (self.folder / "build/_deps/coalmine-build").rglob("*")
        self.assertEqual([path.name for path in built if path.is_file() and os.access(path, os.X_OK)
                          and not path.name.startswith(("libcoalmine-malloc.so",
                                                        "libcoalmine-checked.so"))
                          and "CMakeFiles" not in path.parts], [])

    def test_pkg_config(self):
        paths = {"PKG_CONFIG_PATH": f"{PREFIX}/lib/pkgconfig", "LD_LIBRARY_PATH": f"{PREFIX}/lib"}
        for user, package in (("heap_user", "coalmine"), ("malloc_user", "coalmine-malloc")):
            flags = self.call("pkg-config", "--cflags", "--libs", package, env=paths).stdout
            self.call("cc", f"{user}.c", *flags.split(), "-o", user)
        self.assertEqual(self.call("./heap_user").stdout, "double-free\n")
        self.assert_catches("./malloc_user", env=paths)

    def test_pkg_config_for_the_checked_library(self):
        paths = {"PKG_CONFIG_PATH": f"{PREFIX}/lib/pkgconfig", "LD_LIBRARY_PATH": f"{PREFIX}/lib"}
        flags = self.call("pkg-config", "--libs", "coalmine-checked", env=paths).stdout
        program = self.compile("int main(void) { write(1, calloc(1, 4), 5); }", *flags.split())
        self.assertIn("Found by write", self.call(program, env=paths, status=-6).stderr)

    def test_the_deb(self):
        self.assertIn("libc6", self.call("dpkg-deb", "--field", DEB, "Depends").stdout)
        self.call("dpkg-deb", "--extract", DEB, "root")
        self.assert_command_works(self.folder / "root/usr")
        self.assert_consumer_works("find_package(coalmine REQUIRED)",
                                   f"-DCMAKE_PREFIX_PATH={self.folder}/root/usr")

    def test_the_adapter_finds_the_examples_bug_on_both_engines(self):
        """Chance decides whether a check, a sanitizer or the time limit notices the bug first. So a
        finding is judged by its cause: it fails with the bug, and passes without."""
        example = shutil.copytree(ROOT / "examples/fuzz-your-allocator", self.folder / "pool")
        self.write("corpus/seed", b"\0")
        findings = []
        for compiler, engine in (("clang", "libfuzzer"), ("afl-clang-fast", "afl")):
            self.build(example, f"-DCMAKE_PREFIX_PATH={PREFIX}",
                       f"-DCMAKE_RUNTIME_OUTPUT_DIRECTORY={self.folder}/bin", env={"CC": compiler})
            shutil.rmtree(self.folder / "build")
            (self.folder / "bin/fuzz-pool-replay").replace(self.folder / "bin/replay-pool")
            output = self.call(ROOT / "scripts/fuzz", "pool", "--engine", engine, "--seconds", "300",
                               "--build", ".", "--corpus", "corpus", "--campaign", engine,
                               status=1).stdout
            findings.append(re.search(r"^Finding: (.+)", output, re.MULTILINE)[1])
            self.call("bin/replay-pool", findings[-1], status=1)

        source = example / "pool.c"
        source.write_text(re.sub(r"(?s)/\* The bug.*", "}", source.read_text()))
        self.write("pool/plain.c", PLAIN_ADAPTER)
        with open(example / "CMakeLists.txt", "a") as lists:
            lists.write("coalmine_add_fuzzer(plain SOURCES plain.c)\n")
        self.build(example, f"-DCMAKE_PREFIX_PATH={PREFIX}", env={"CC": "clang"})
        self.assertIn("Done 100 runs", self.call("build/plain", "-runs=100").stderr)
        self.assertIn("2 inputs passed", self.call("build/fuzz-pool-replay", *findings).stdout)
        self.call("build/fuzz-pool", "-runs=5000", "libfuzzer/corpus", "libfuzzer/findings",
                  "afl/corpus", "afl/findings")


unittest.main()
