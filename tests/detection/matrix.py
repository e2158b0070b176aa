"""Scores allocators on a matrix of heap misuse by block size, a process for each cell.

A cell counts as caught if the process is stopped, in any way, after the misuse began.
Exit status: 0 if Coalmine keeps its promises, 1 if not, 2 if the matrix could not run.
"""

import argparse
import json
import os
import re
import resource
import signal
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass
from pathlib import Path

from harness.allocators import peer
from harness.errors import BenchError

SIZES = [1, 7, 8, 13, 16, 24, 100, 128, 1000, 4096, 5001, 65536, 100003, 1 << 18, 1 << 20, 4194309]
PROFILES = {
    "default": "profile=default",
    "debug": "profile=debug",
    "guard": "profile=guard",
    "guard-exact": "profile=guard:guard_align=1",
}
ALLOCATORS = ["glibc", "scudo", "asan", *PROFILES]
PROMISED = ["free", "write", "read"]
PATIENCE_SECONDS = 120

# Writes that always change a seal of a block which is then freed.
SEAL_WRITES = {
    "overflow-by-one",
    "overflow-by-zero",
    "overflow-by-64",
    "overflow-after-shrinking",
    "underflow-by-16",
}


@dataclass(frozen=True)
class Misuse:
    name: str
    group: str
    least_size: int
    kinds: tuple[str, ...]


@dataclass(frozen=True)
class Cell:
    allocator: str
    misuse: Misuse
    size: int
    caught: bool
    at_once: bool  # Stopped before the misuse returned.
    kind: str | None  # As Coalmine reported it.
    control_clean: bool


class Runner:
    def __init__(self, build: Path, allocator: str, extra_options: str,
                 library: Path | None = None) -> None:
        self.allocator = allocator
        self.program = build / "bin" / ("misuse-asan" if allocator == "asan" else "misuse")
        self.environment = {}
        if allocator == "asan":
            self.environment["ASAN_OPTIONS"] = "detect_leaks=0:symbolize=0"
        elif allocator == "scudo":
            self.environment["LD_PRELOAD"] = str(peer("scudo").library)
        elif library is not None:
            self.environment["LD_PRELOAD"] = str(library.resolve(strict=True))
        elif allocator in PROFILES:
            self.environment["LD_LIBRARY_PATH"] = str(build / "lib")
            self.environment["LD_PRELOAD"] = "libcoalmine-malloc.so"
            self.environment["COALMINE_OPTIONS"] = f"{PROFILES[allocator]}:{extra_options}"

    def launch(self, *arguments: str) -> subprocess.CompletedProcess[str]:
        return subprocess.run(
            [str(self.program), *arguments],
            env=self.environment,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=PATIENCE_SECONDS,
            check=False,
        )

    def score(self, misuse: Misuse, size: int) -> Cell:
        control = self.launch(misuse.name, str(size), "control")
        bug = self.launch(misuse.name, str(size), "bug")
        stages = bug.stdout.split()
        report = re.match(r"coalmine: ([a-z-]+)", bug.stderr)
        return Cell(
            self.allocator,
            misuse,
            size,
            caught=bug.returncode != 0 and "before" in stages,
            at_once=stages == ["before"],
            kind=report[1] if report and bug.returncode == -signal.SIGABRT else None,
            control_clean=(control.returncode, control.stdout.split(), control.stderr)
            == (0, ["before", "after", "done"], ""),
        )


def list_misuses(build: Path) -> Iterator[Misuse]:
    for line in Runner(build, "glibc", "").launch("--list").stdout.splitlines():
        name, group, least_size, kinds = line.split(" ")
        yield Misuse(name, group, int(least_size), tuple(kinds.split(",")))


def is_promised(cell: Cell) -> bool:
    name, group = cell.misuse.name, cell.misuse.group
    if cell.allocator == "default":
        # underflow-by-one changes nothing when the header holds that byte already.
        return name in SEAL_WRITES or group == "free"
    if group == "read" and cell.allocator != "debug":
        return name != "read-past-end" or cell.size % 16 == 0 or cell.allocator == "guard-exact"
    return group in ("free", "write")


def stopped_by_a_guard_page(cell: Cell) -> bool:
    """The default profile has no signal handler to word a report."""
    return (cell.allocator == "default" and cell.misuse.group == "write" and cell.at_once
            and cell.size >= 1 << 20)


def broken_promises(cells: list[Cell]) -> Iterator[str]:
    for cell in cells:
        where = f"{cell.allocator}: {cell.misuse.name} at {cell.size} bytes"
        if not cell.control_clean:
            yield f"{where}: the control did not run cleanly"
        elif cell.allocator not in PROFILES or not is_promised(cell):
            continue
        elif not cell.caught:
            yield f"{where}: missed"
        elif cell.kind not in cell.misuse.kinds and not stopped_by_a_guard_page(cell):
            yield f"{where}: reported as {cell.kind}"
        elif cell.misuse.group != "write" and not cell.at_once:
            yield f"{where}: caught only later"
    hardened = [
        cell.kind is not None or stopped_by_a_guard_page(cell)
        for cell in cells
        if cell.allocator == "default" and cell.misuse.group in ("free", "write")
    ]
    if sum(hardened) < 0.9 * len(hardened):
        yield f"default: reported {sum(hardened)} of {len(hardened)} free and write cells, under 90%"


def print_table(cells: list[Cell], misuses: list[Misuse], allocators: list[str]) -> None:
    def row(title: str, chosen: list[Misuse], share: bool = False) -> None:
        ours = [cell for cell in cells if cell.misuse in chosen]
        total = len(ours) // len(allocators)
        counts = [sum(c.caught for c in ours if c.allocator == name) for name in allocators]
        if total:
            scores = [f"{n} ({100 * n // total}%)" if share else str(n) for n in counts]
            print("| " + " | ".join([title, str(total), *scores]) + " |")

    print("| " + " | ".join(["Misuse", "Cells", *allocators]) + " |")
    print("|---" + "|--:" * (len(allocators) + 1) + "|")
    for groups, title in (
        (("free", "write"), "Frees and writes"),
        (("read",), "Reads"),
        (("beyond",), "Beyond the promises"),
    ):
        chosen = [misuse for misuse in misuses if misuse.group in groups]
        for misuse in chosen:
            row(misuse.name, [misuse])
        row(f"**{title}**", chosen, share=True)


def measure(runners: list[Runner], misuses: list[Misuse]) -> list[Cell]:
    cells = []
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        jobs = [
            pool.submit(runner.score, misuse, size)
            for runner in runners
            for misuse in misuses
            for size in SIZES
            if size >= misuse.least_size
        ]
        try:
            for job in jobs:
                cells.append(job.result())
                if sys.stderr.isatty():
                    print(f"{len(cells)} of {len(jobs)} cells\033[K", end="\r", file=sys.stderr)
        finally:
            pool.shutdown(cancel_futures=True)
    return cells


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="scripts/matrix", description=__doc__)
    parser.add_argument("--build", type=Path, required=True, help=argparse.SUPPRESS)
    parser.add_argument("--allocators", nargs="+", choices=ALLOCATORS, default=ALLOCATORS)
    parser.add_argument("--library", nargs=2, action="append", default=[], metavar=("NAME", "FILE"),
                        help="add any library that has a malloc")
    parser.add_argument("--groups", nargs="+", choices=[*PROMISED, "beyond"])
    parser.add_argument("--options", default="", help="more COALMINE_OPTIONS for every profile")
    parser.add_argument("--json", action="store_true", help="print every cell, not the table")
    return parser.parse_args()


def main() -> int:
    arguments = parse_arguments()
    build = arguments.build.resolve()
    allocators = list(dict.fromkeys(arguments.allocators))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    try:
        misuses = [m for m in list_misuses(build) if m.group in (arguments.groups or [m.group])]
        runners = [Runner(build, name, arguments.options) for name in allocators]
        runners += [Runner(build, name, "", Path(file)) for name, file in arguments.library]
        cells = measure(runners, misuses)
    except (BenchError, OSError, subprocess.TimeoutExpired) as error:
        print(f"matrix: {error}", file=sys.stderr)
        return 2
    if arguments.json:
        json.dump([{**asdict(cell), "misuse": cell.misuse.name} for cell in cells], sys.stdout)
    else:
        print_table(cells, misuses, [runner.allocator for runner in runners])
    problems = list(broken_promises(cells)) if cells else ["no cell ran"]
    for problem in problems:
        print(f"matrix: {problem}", file=sys.stderr)
    return 1 if problems else 0


if __name__ == "__main__":
    sys.exit(main())
