"""The frame of the tests that use the project from outside, as its users do."""

import os
import resource
import subprocess
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
BUILD = Path(os.environ.get("COALMINE_BUILD", ROOT / "build/release"))
COALMINE = BUILD / "bin/coalmine"
MALLOC = BUILD / "lib/libcoalmine-malloc.so"
CHECKED = BUILD / "lib/libcoalmine-checked.so"
LOGS = ROOT / "tests/cli/logs"
ABORTED = -6
HEADERS = ("assert dlfcn errno malloc pthread signal stdint stdio stdlib string sys/mman sys/wait "
           "unistd").split()

resource.setrlimit(resource.RLIMIT_CORE, (0, 0))


def fuzz_input(*records):
    """Each record is a tuple of up to six bytes; see fuzz/program/program.h."""
    return b"".join(bytes(record).ljust(6, b"\0") for record in records)


class Case(unittest.TestCase):
    """Every test works in a folder of its own."""

    maxDiff = None

    def setUp(self):
        scratch = tempfile.TemporaryDirectory(prefix="coalmine-")
        self.addCleanup(scratch.cleanup)
        self.folder = Path(scratch.name)

    def write(self, name, content):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def call(self, *command, status=0, stdin="", env=None, **more):
        """Runs a command to its end. `status` is the one that it must have, or None."""
        done = subprocess.run([str(word) for word in command], input=stdin, capture_output=True,
                              encoding="utf-8", errors="replace", timeout=600,
                              env={**os.environ, **(env or {})}, **{"cwd": self.folder, **more})
        if status is not None:
            self.assertEqual(done.returncode, status,
                             f"{done.args}\n{done.stdout[-4000:]}\n{done.stderr[-4000:]}")
        return done

    def needs_fixed_addresses(self):
        """Skips where `setarch -R` is forbidden, as by a container's filter of system calls."""
        done = self.call("setarch", "-R", "true", status=None)
        if done.returncode != 0:
            self.skipTest(f"address randomisation cannot be turned off: {done.stderr.strip()}")

    def coalmine(self, *arguments, **more):
        return self.call(COALMINE, *arguments, **more)

    def refuses(self, *arguments, saying, **more):
        self.assertRegex(self.coalmine(*arguments, status=2, **more).stderr, saying)

    def compile(self, source, *flags, name="program", compiler="gcc"):
        """The usual headers are included, and line 1 of the source stays line 1."""
        path = self.write(f"{name}.c", source)
        includes = [f"-include{header}.h" for header in HEADERS]
        self.call(compiler, "-g", "-w", "-fno-builtin", "-D_GNU_SOURCE", "-pthread", *includes,
                  f"-I{ROOT}/include", path, "-o", name, *flags)
        return self.folder / name

    def on_terminal(self, *command, keys=b"", env=None):
        """What a command shows on a terminal of its own."""
        ours, theirs = os.openpty()
        environment = {**os.environ, "TERM": "xterm", "NO_COLOR": "", **(env or {})}
        with subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs, cwd=self.folder,
                              env=environment), open(ours, "r+b", buffering=0) as terminal:
            os.close(theirs)
            shown = b""
            try:
                while chunk := terminal.read(4096):
                    shown += chunk
                    if keys and b"> " in shown:  # Typed earlier, the terminal would edit them.
                        terminal.write(keys)
                        keys = b""
            except OSError:  # How Linux says that the other end has closed.
                pass
        return shown.decode(errors="replace")
