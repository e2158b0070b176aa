"""Measures Coalmine's time and peak memory beside other allocators.

Exit status: 0 if it measured (a missed target is reported, and is no error),
2 if it could not, or if a program failed or changed its output.
"""

import argparse
import subprocess
import sys
from pathlib import Path

from . import allocators, chart, inputs, results, tables, workloads
from .allocators import BASELINE, COALMINE, Allocator
from .errors import BenchError
from .measure import Runner, measure

ROOT = Path(__file__).resolve().parents[2]


def parse_arguments() -> argparse.Namespace:
    groups = workloads.GROUPS
    parser = argparse.ArgumentParser(
        prog="scripts/bench",
        description=__doc__,
        epilog="workloads:\n"
        + "".join(f"  {group}: {' '.join(workloads.names_in(group))}\n" for group in groups),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )

    def add(*flags: str, metavar: str, about: str, default: str = "", many: bool = False) -> None:
        if many:
            parser.add_argument(*flags, metavar=metavar, help=about, action="append", default=[])
        else:
            about += f" (default: {default})" if default else ""
            parser.add_argument(*flags, metavar=metavar, help=about, default=default)

    everything, everyone = ",".join(groups), ",".join(allocators.NAMES)
    add("-w", "--workloads", metavar="LIST", about="workloads or groups", default=everything)
    add("-a", "--allocators", metavar="LIST", about="glibc always runs", default=everyone)
    parser.add_argument("-n", "--rounds", metavar="N", type=int, default=5, help="default: 5")
    add("--options", metavar="TEXT", about="add Coalmine under these COALMINE_OPTIONS", many=True)
    add("--library", metavar="NAME=FILE", about="add any library that has a malloc", many=True)
    add("--coalmine", metavar="FILE", about="use this libcoalmine-malloc.so, and build none")
    parser.add_argument("--record", action="store_true",
                        help="add runs under coalmine record, without and with --stacks, and heaptrack")
    parser.add_argument("--heap", nargs="*", metavar="LOG",
                        help="measure the fixed-buffer heap instead, also on these logs")
    parser.add_argument("--cpu-time", action="store_true", help="for a busy machine")
    parser.add_argument("--least", action="store_true",
                        help="compare the least CPU time of all rounds, which is steadiest")
    parser.add_argument("--markdown", action="store_true", help="print Markdown tables")
    add("--json", metavar="FILE", about="where to save the samples (default: DIR/results.json)")
    add("--chart", metavar="FILE", about="draw the chart as SVG")
    add("--load", metavar="FILE", about="report on saved samples, and measure nothing")
    add("--build", metavar="DIR", about="for programs and inputs (default: build/bench)")
    arguments = parser.parse_args()
    if arguments.rounds < 1:
        parser.error("--rounds must be at least 1")
    return arguments


def build(source: Path, tree: Path, target: str) -> Path:
    for command in (
        ["cmake", "-S", str(source), "-B", str(tree), "-DCMAKE_BUILD_TYPE=Release"],
        ["cmake", "--build", str(tree), "--target", target],
    ):
        done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
        if done.returncode != 0:
            raise BenchError(f"cannot build {target}:\n{done.stdout}")
    return tree


def choose_allocators(arguments: argparse.Namespace, folder: Path) -> list[Allocator]:
    names = arguments.allocators.split(",")
    others = [allocators.peer(name) for name in names if name not in (BASELINE, COALMINE)]
    for entry in arguments.library:
        name, _, path = entry.partition("=")
        if not name or not path:
            raise BenchError(f"--library takes NAME=FILE, not '{entry}'")
        others.append(allocators.from_file(name, Path(path)))

    variants = [""] * (COALMINE in names) + arguments.options
    ours = []
    if variants:
        library = arguments.coalmine or (
            build(ROOT, folder / "coalmine", "coalmine_malloc") / "lib/libcoalmine-malloc.so"
        )
        ours = [allocators.from_file(text or COALMINE, Path(library), text) for text in variants]

    if arguments.record:
        tree = build(ROOT, folder / "coalmine", "coalmine_cli")
        ours += allocators.recorded(tree, folder / "recorded.log")
        others.append(allocators.heaptrack(folder / "recorded.log"))

    chosen = [Allocator(BASELINE), *ours, *others]
    if len({allocator.name for allocator in chosen}) < len(chosen):
        raise BenchError("two allocators have the same name")
    return chosen


def run(arguments: argparse.Namespace, folder: Path) -> results.Results:
    chosen = workloads.select(arguments.workloads.split(","))
    contestants = choose_allocators(arguments, folder)
    patterns = build(ROOT / "bench", folder / "patterns", workloads.PATTERN_PROGRAM)
    (folder / "inputs").mkdir(exist_ok=True)
    if any(workload.group == "programs" for workload in chosen):
        inputs.generate(folder / "inputs")
    # Not the user's PATH, where a version manager's wrapper would be measured too.
    runner = Runner(folder / "inputs", f"{patterns}/bin:/usr/bin:/bin")
    return measure(runner, chosen, contestants, arguments.rounds)


def save(path: Path, content: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(path.name + ".partial")
    try:
        partial.write_text(content, encoding="utf-8")
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    print(f"wrote {path}", file=sys.stderr)


def main() -> int:
    arguments = parse_arguments()
    folder = Path(arguments.build or ROOT / "build/bench").resolve()
    try:
        if arguments.heap is not None:
            program = build(ROOT, folder / "coalmine", "bench-heap") / "bin/bench-heap"
            return 2 if subprocess.run([program, *arguments.heap]).returncode else 0
        measured = results.load(Path(arguments.load)) if arguments.load else run(arguments, folder)
        if arguments.cpu_time or arguments.least:
            measured.clock = "least" if arguments.least else "cpu"
        print(tables.report(measured, arguments.markdown), flush=True)
        if arguments.json or not arguments.load:
            save(Path(arguments.json or folder / "results.json"), measured.to_json())
        if arguments.chart:
            save(Path(arguments.chart), chart.draw(measured))
    except (BenchError, OSError) as error:
        print(f"scripts/bench: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return 0
