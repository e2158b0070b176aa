"""Runs inputs through a replay driver, and tells one failure from another."""

import re
import subprocess
from dataclasses import dataclass
from os import environ
from pathlib import Path

from .project import FOUND, NOTHING_FOUND, CannotRun


@dataclass(frozen=True)
class Failure:
    signature: str  # The failed check, or the sanitizer's verdict and site.
    report: str


def signature_of(report: str) -> str:
    if check := re.search(r"^failed check: (.+)", report, re.MULTILINE):
        return f"failed check: {check[1]}"
    if re.search(r"^FAILED .*: hang of", report, re.MULTILINE):
        return "hang"
    if undefined := re.search(r"([^/\s]+:\d+):\d+: runtime error:", report):
        return f"undefined behaviour at {undefined[1]}"
    if verdict := re.search(r"(?:ERROR|WARNING): (\w+)Sanitizer: ([\w-]+)", report):
        kind = "leak" if verdict[1] == "Leak" else verdict[2]
        # Frames in the C library and the sanitizer have no absolute path to a .c or .h file.
        site = re.search(r"#\d+ \S+ in (\S+) /\S*/([^/\s]+\.[ch]:\d+)", report)
        return f"{kind} in {site[1]} at {site[2]}" if site else kind
    ending = re.search(r"^FAILED .*: (.+)", report, re.MULTILINE)
    return ending[1] if ending else "failure"


@dataclass(frozen=True)
class Replayer:
    program: Path
    timeout: int

    def _run(self, *arguments: str | Path, options: str = "") -> str | None:
        """What a failing run printed; None for a pass."""
        env = {**environ, "ASAN_OPTIONS": f"detect_leaks=1:{options}"}
        done = subprocess.run([self.program, "--timeout", str(self.timeout), *arguments], env=env,
                              stdout=subprocess.PIPE, stderr=subprocess.STDOUT, check=False)
        output = done.stdout.decode(errors="replace")
        if done.returncode not in (NOTHING_FOUND, FOUND):
            raise CannotRun(output.strip())
        return output if done.returncode == FOUND else None

    def fails(self, *paths: Path) -> bool:
        return self._run("--quick", *paths, options="symbolize=0") is not None

    def a_failing_input(self, paths: list[Path]) -> Path | None:
        """By halving, which needs few processes however many inputs fail."""
        while len(paths) > 1:
            half = len(paths) // 2
            paths = paths[:half] if self.fails(*paths[:half]) else paths[half:]
        return paths[0] if paths and self.fails(*paths) else None

    def failure(self, *paths: Path) -> Failure | None:
        """The first failure among the inputs."""
        report = self._run("--quick", *paths, options="symbolize=0")
        if report is not None and not signature_of(report).startswith(("failed check", "hang")):
            # Naming the frames is slow, so it waits until they are needed.
            report = self._run("--quick", *paths, options="handle_abort=1") or report
        return Failure(signature_of(report), report) if report is not None else None

    def failing_inputs(self, *paths: Path) -> list[Path]:
        report = self._run(*paths, options="symbolize=0")
        if report is None:
            return []
        names = re.findall(r"^FAILED (.+): (?:exit status|signal|hang)", report, re.MULTILINE)
        if not names:
            raise CannotRun(report)
        return [Path(name) for name in names]
