"""Runs a workload's processes on one allocator, and reads what Coalmine logged."""

import json
import os
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]

# What a workload produced, by name. It must not depend on the allocator.
Results = dict[str, str]


class Failure(Exception):
    """The workload did not do its job."""


class Missing(Exception):
    """The workload cannot run here."""


@dataclass(frozen=True)
class Session:
    folder: Path  # Empty at the start, and the same path for both allocators.
    short: bool
    library: Path | None  # None for glibc.
    options: str
    command: Path | None = None  # If there is one, `COMMAND run` preloads the library.

    @property
    def logs(self) -> Path:
        return self.folder.with_name("logs")

    def environment(self, **variables: str) -> dict[str, str]:
        # Debian's programs, not a version manager's, and nobody's configuration files.
        variables |= {"PATH": "/usr/bin:/bin", "HOME": str(self.folder), "LC_ALL": "C.UTF-8"}
        variables["TMPDIR"] = str(self.folder)
        if self.library:
            # A log catches the reports of children whose stderr nobody reads.
            ours = f"stats=1:format=json:log_path={self.logs}/%p"
            variables["COALMINE_OPTIONS"] = ":".join(filter(None, [self.options, ours]))
        if self.library and not self.command:
            variables["LD_PRELOAD"] = str(self.library)
        return variables

    def start(self, *command: str, **variables: str) -> subprocess.Popen[str]:
        environment = self.environment(**variables)
        if shutil.which(command[0], path=environment["PATH"]) is None:
            raise Missing(f"{command[0]} is not installed; see scripts/packages/workloads.txt")
        return subprocess.Popen(
            [self.command, "run", "--", *command] if self.command else command,
            cwd=self.folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="backslashreplace",
        )

    def run(self, *command: str, allow: tuple[int, ...] = (), **variables: str) -> str:
        """Returns stdout and stderr. The status must be 0 or in `allow`."""
        with self.start(*command, **variables) as process:
            output = process.communicate()[0]
        if process.returncode not in (0, *allow):
            raise Failure(f"{command[0]} ended with status {process.returncode}:\n{output[-3000:]}")
        return output

    def logged(self) -> list[dict[str, object]]:
        texts = (path.read_text(encoding="utf-8") for path in sorted(self.logs.iterdir()))
        return [json.loads(line) for text in texts for line in text.splitlines()]

    def reports(self) -> list[dict[str, object]]:
        return [entry for entry in self.logged() if entry["kind"] != "stats"]

    def require_served(self, program: str, least_bytes: int = 1) -> None:
        """Coalmine's own totals must show that it held the program's memory."""
        held = [
            int(str(entry["region_bytes"])) + int(str(entry["mapped_bytes"]))
            for entry in self.logged()
            if entry["kind"] == "stats" and str(entry["program"]).startswith(program)
        ]
        if self.library and max(held, default=0) < least_bytes:
            raise Failure(f"Coalmine did not serve {program}: it held {held} bytes at exit")


def cores() -> int:
    return len(os.sched_getaffinity(0))
