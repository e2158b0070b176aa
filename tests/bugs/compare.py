"""Runs the programs of tests/bugs under `coalmine run`, AddressSanitizer and Valgrind, each alone
and inside a heap of a million blocks. Prints what each tool finds, and its cost, as Markdown.

A bug counts as found if the tool reports it in both heaps. The cost is the CPU time and the peak
memory of a correct program, relative to its plain build, as the least of several runs.

Exit status: 0 if it ran, 2 if it could not."""

import argparse
import os
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from bugs.catalogue import BUGS, CROWD, Bug

WORKLOAD = Bug("../workload.cc", "A correct program", None)
ROUNDS = 3


@dataclass(frozen=True)
class Tool:
    name: str
    command: tuple[str, ...]
    flags: tuple[str, ...]
    report: str

    def finds(self, program: Path, crowd: int) -> bool:
        done = subprocess.run([*self.command, program], env=environment(crowd), timeout=600,
                              stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
        return re.search(self.report, done.stderr.decode(errors="replace")) is not None

    def cost(self, program: Path) -> tuple[float, int]:
        process = subprocess.Popen([*self.command, program], env=environment(0),
                                   stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode != 0:
            raise subprocess.CalledProcessError(process.returncode, process.args)
        return usage.ru_utime + usage.ru_stime, usage.ru_maxrss


def environment(crowd: int) -> dict[str, str]:
    return {"PATH": os.environ["PATH"], "CROWD": str(crowd), "ASAN_OPTIONS": "detect_leaks=0"}


def row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def compare(tools: list[Tool], folder: Path) -> None:
    def build(bug: Bug) -> list[Path]:
        built = {flags: bug.build(folder / f"with{''.join(flags)}", *flags)
                 for flags in {tool.flags for tool in tools}}
        return [built[tool.flags] for tool in tools]

    def try_tools(bug: Bug) -> list[tuple[bool, bool]]:
        return [(tool.finds(program, 0), tool.finds(program, CROWD))
                for tool, program in zip(tools, build(bug))]

    programs = build(WORKLOAD)  # And with it the crowd, before the threads need that.
    words = {(True, True): "yes", (True, False): "small heap only", (False, True): "large heap only"}
    row("Bug", *(tool.name for tool in tools))
    row("---", *[":-:"] * len(tools))
    totals = [0] * len(tools)
    with ThreadPoolExecutor() as pool:
        for bug, found in zip(BUGS, pool.map(try_tools, BUGS)):
            totals = [total + all(pair) for total, pair in zip(totals, found)]
            row(bug.title, *(words.get(pair, "no") for pair in found))
    row(f"**Found, of {len(BUGS)}**", *(f"**{total}**" for total in totals))

    runs = [(Tool("", (), (), ""), programs[0]), *zip(tools, programs)]
    samples = [[tool.cost(program) for tool, program in runs] for _ in range(ROUNDS)]
    for metric, title in enumerate(("CPU time", "Peak memory")):
        plain, *others = (min(sample[metric] for sample in column) for column in zip(*samples))
        row(title, *(f"{value / plain:.1f}×" for value in others))


def main() -> int:
    parser = argparse.ArgumentParser("scripts/bugs", description=__doc__,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--build", type=Path, default=Path("build/release"), metavar="DIR",
                        help="the tree that has bin/coalmine")
    coalmine = str(parser.parse_args().build.resolve() / "bin/coalmine")
    tools = [
        Tool("`coalmine run`", (coalmine, "run"), (), r"(?m)^coalmine: [a-z-]+ in block "),
        Tool("AddressSanitizer", (), ("-fsanitize=address",), r"ERROR: AddressSanitizer: (?!SEGV)"),
        Tool("Valgrind", ("valgrind", "-q", "--error-exitcode=1", "--exit-on-first-error=yes"), (),
             r"(?m)^==\d+== (Invalid|Mismatched|Conditional|Use of|Syscall param)"),
    ]
    try:
        with tempfile.TemporaryDirectory(prefix="coalmine-") as folder:
            compare(tools, Path(folder))
    except (OSError, subprocess.SubprocessError) as error:
        print(f"scripts/bugs: {error}", file=sys.stderr)
        return 2
    return 0


sys.exit(main())
