"""Runs other people's programs on glibc and on Coalmine, and compares the results.

A workload passes if the results are the same, Coalmine raised no false alarm in any
of its processes, and Coalmine's totals show that it served them.
numpy, java, node and rust also run under the `coalmine run` of the library's build.

Exit status: 0 if all pass, 1 if not, 2 if they could not run.
"""

import argparse
import collections
import difflib
import itertools
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import everyday
import runtimes
import tools
from cpython import cpython
from redis import redis
from session import ROOT, Failure, Missing, Results, Session

Workload = Callable[[Session], Results]
WORKLOADS: dict[str, Workload] = {
    "ls": everyday.ls,
    "git": everyday.git,
    "python": everyday.python,
    "sqlite": everyday.sqlite,
    "clang": everyday.clang,
    "redis": redis,
    "cpython": cpython,
    "stress-ng": tools.stress_ng,
    "build": tools.build,
}
# These run twice: preloaded, and under `coalmine run`.
RUNTIMES: dict[str, Workload] = {
    "numpy": runtimes.numpy,
    "java": runtimes.java,
    "node": runtimes.node,
    "rust": runtimes.rust,
}
WORKLOADS |= RUNTIMES


def run_once(workload: Workload, session: Session) -> Results:
    for folder in (session.folder, session.logs):
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
    try:
        return workload(session)
    except Failure as failure:
        where = "under coalmine run" if session.command else "on Coalmine"
        raise Failure(f"{where if session.library else 'on glibc'}, {failure}") from None
    finally:
        # A report is the cause of whatever else went wrong, so it takes precedence.
        reports = [entry for entry in session.reports()
                   if not tools.is_stress_ngs_own_bug(entry)
                   and not str(entry.get("message")).startswith("too many blocks to guard")]
        if reports:
            raise Failure(f"{len(reports)} reports; the first is {reports[0]}")


def differences(expected: Results, actual: Results) -> list[str]:
    lines = []
    for name in sorted(expected.keys() | actual.keys()):
        old, new = (results.get(name, "(absent)").splitlines() for results in (expected, actual))
        if expected.get(name) != actual.get(name):
            difference = difflib.unified_diff(old, new, "glibc", "Coalmine", n=0, lineterm="")
            lines += [name, *itertools.islice(difference, 10)]
    return lines


def compare(workload: Workload, expected: Results, session: Session) -> str:
    actual = run_once(workload, session)
    true_alarms = sum(map(tools.is_stress_ngs_own_bug, session.reports()))
    processes = len(list(session.logs.iterdir()))
    if not any(expected.values()):
        raise Failure("there are no results to compare")
    if expected != actual:
        raise Failure("\n".join(["the results differ:", *differences(expected, actual)[:60]]))
    repeated = [(text, n) for text, n in collections.Counter(actual.values()).items() if n > 3]
    detail = "".join(f", {count} {text}" for text, count in repeated if len(text) < 20)
    known = f" ({true_alarms} true ones, for the program's known bug)" if true_alarms else ""
    return f"same results ({len(actual)}{detail}), no false alarm in {processes} processes{known}"


def check(name: str, short: bool, library: Path, options: str) -> Iterator[str]:
    with tempfile.TemporaryDirectory(prefix="coalmine-") as scratch:
        folder, workload = Path(scratch) / "work", WORKLOADS[name]
        expected = run_once(workload, Session(folder, short, None, ""))
        yield compare(workload, expected, Session(folder, short, library, options))
        if name in RUNTIMES:
            command = (library.parents[1] / "bin/coalmine").resolve(strict=True)
            session = Session(folder, short, library, options, command)
            yield f"under coalmine run, {compare(workload, expected, session)}"


def build_library() -> Path:
    tree = ROOT / "build/workloads"
    for arguments in (["-S", ROOT, "-B", tree], ["--build", tree, "--target", "coalmine_cli"]):
        subprocess.run(["cmake", *map(str, arguments)], stdout=subprocess.DEVNULL, check=True)
    return tree / "lib/libcoalmine-checked.so"


def main() -> int:
    parser = argparse.ArgumentParser(
        "scripts/workloads", description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help=" ".join(WORKLOADS))
    parser.add_argument("--short", action="store_true", help="the form that ctest runs")
    parser.add_argument("--options", default="", metavar="TEXT", help="for COALMINE_OPTIONS")
    parser.add_argument("--coalmine", type=Path, metavar="FILE",
                        help="the library; else libcoalmine-checked is built")
    arguments = parser.parse_args()
    for name in set(arguments.names) - set(WORKLOADS):
        parser.error(f"no workload '{name}'; choose from {', '.join(WORKLOADS)}")

    status = 0
    try:
        library = (arguments.coalmine or build_library()).resolve(strict=True)
        for name in arguments.names or WORKLOADS:
            print(f"{name}: ", end="", flush=True)
            start = time.monotonic()
            try:
                summary = "; ".join(check(name, arguments.short, library, arguments.options))
                print(f"{summary}, {time.monotonic() - start:.0f} s")
            except Failure as failure:
                print(f"FAILED: {failure}")
                status = 1
    except (Missing, OSError, subprocess.CalledProcessError) as error:
        print(f"scripts/workloads: {error}", file=sys.stderr)
        return 2
    return status


if __name__ == "__main__":
    sys.exit(main())
