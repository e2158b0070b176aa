"""Runs workloads on allocators, interleaved, and checks that the runs are comparable."""

import os
import platform
import re
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from .allocators import Allocator
from .errors import BenchError
from .results import Results, Sample
from .workloads import Workload

BINDING = re.compile(r"binding file \S+ \[0\] to (\S+) \[0\]: normal symbol `(?:malloc|free)'")
METRIC = re.compile(rb"^metric (\w+) (\S+)\n", re.MULTILINE)


@dataclass(frozen=True)
class Runner:
    inputs: Path
    search_path: str

    def find(self, program: str) -> str:
        path = shutil.which(program, path=self.search_path)
        if path is None:
            raise BenchError(f"{program} is not installed; see scripts/packages/benchmark.txt")
        return path

    def run(self, command: list[str], label: str) -> subprocess.CompletedProcess[bytes]:
        # A bare environment, so that no MALLOC_* or other tuning is inherited.
        done = subprocess.run(
            command, cwd=self.inputs, env={"LC_ALL": "C"}, stdin=subprocess.DEVNULL, capture_output=True
        )
        if done.returncode != 0:
            errors = done.stderr[-4000:].decode(errors="replace")
            raise BenchError(f"{label} ended with status {done.returncode}\n{errors}")
        return done

    def command(self, workload: Workload, allocator: Allocator, **variables: str) -> list[str]:
        """The workload's program, without arguments. Only it gets the preload."""
        variables |= workload.environment | allocator.environment()
        settings = [f"{name}={value}" for name, value in variables.items()]
        return [*allocator.through, self.find("env"), *settings, self.find(workload.command[0])]

    def prove_served(self, workload: Workload, allocator: Allocator) -> str:
        """Asks the loader whose malloc and free the program gets. Returns its version."""
        command = self.command(workload, allocator, LD_DEBUG="bindings", LD_BIND_NOW="1")
        done = self.run([*command, workload.version_flag], f"{workload.name} on {allocator.name}")
        providers = set(BINDING.findall(done.stderr.decode(errors="replace")))
        # A program that is not position-independent lends its own stubs to its libraries.
        libraries = {Path(path).name for path in providers - {command[-1]}}
        expected = allocator.library.name if allocator.library else "libc.so.6"
        if allocator.behind and expected in libraries:  # The recorder looks up the next malloc.
            libraries = {name for name in libraries if not name.startswith(allocator.behind)}
        if libraries != {expected}:
            actual = ", ".join(sorted(libraries)) or "the program itself"
            raise BenchError(f"{workload.name} takes malloc from {actual}, not from {expected}")
        return done.stdout.decode(errors="replace").strip().partition("\n")[0]

    def sample(self, workload: Workload, allocator: Allocator) -> tuple[Sample, bytes]:
        """Returns the measurements and the output."""
        with tempfile.NamedTemporaryFile("r") as peak:
            # A child's ru_maxrss starts at the size of the process that forked
            # it, so GNU time, which is small, does the forking.
            command = [self.find("time"), "-f", "%M", "-o", peak.name]
            command += self.command(workload, allocator) + workload.command[1:]
            cpu_start, wall_start = children_cpu_seconds(), time.perf_counter()
            done = self.run(command, f"{workload.name} on {allocator.name}")
            sample = {
                "wall": time.perf_counter() - wall_start,
                "cpu": children_cpu_seconds() - cpu_start,
                "rss": float(peak.read()) * 1024,
            }
        sample |= {name.decode(): float(value) for name, value in METRIC.findall(done.stdout)}
        return sample, METRIC.sub(b"", done.stdout) + done.stderr


def children_cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def describe_machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text(encoding="utf-8"))
    processor = model[1] if model else platform.machine()
    return f"{processor}, {len(os.sched_getaffinity(0))} cores, {' '.join(platform.libc_ver())}"


def show_progress(done: int, total: int, elapsed: float, label: str) -> None:
    left = f", about {elapsed / done * (total - done):.0f} s left" if done else ""
    line = f"[{done + 1}/{total}] {label}{left}"
    print(f"{line}\033[K\r" if sys.stderr.isatty() else f"{line}\n", end="", file=sys.stderr)


def measure(
    runner: Runner, workloads: list[Workload], allocators: list[Allocator], rounds: int
) -> Results:
    """The first allocator's output is the one that the others must reproduce."""
    results = Results(describe_machine(), "wall", {a.name: a.environment() for a in allocators})
    for workload in workloads:
        results.samples[workload.name] = {allocator.name: [] for allocator in allocators}
        for allocator in allocators:
            results.versions[workload.name] = runner.prove_served(workload, allocator)

    outputs: dict[str, bytes] = {}
    steps = [(number, workload) for number in range(rounds) for workload in workloads]
    start = time.monotonic()
    for done, (number, workload) in enumerate(steps):
        label = f"round {number + 1}: {workload.name}"
        show_progress(done, len(steps), time.monotonic() - start, label)
        # The order rotates, so that no allocator always runs first.
        first = number % len(allocators)
        for allocator in allocators[first:] + allocators[:first]:
            sample, output = runner.sample(workload, allocator)
            if outputs.setdefault(workload.name, output) != output:
                raise BenchError(
                    f"{workload.name} gives other output on {allocator.name} than on "
                    f"{allocators[0].name}; it ends with {output[-300:]!r}"
                )
            results.samples[workload.name][allocator.name].append(sample)
    if sys.stderr.isatty():
        print("\033[K", end="", file=sys.stderr, flush=True)
    return results
