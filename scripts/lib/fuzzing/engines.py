"""Runs libFuzzer or AFL++ until the time is up or something is found.

Neither engine's exit status tells that, so a run is judged by the files that
it saves and the executions that it counts."""

import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from .corpus import inputs_in, store, store_all
from .project import CannotRun, Target, Tree

MEMORY_LIMIT_MB = 2560
# libFuzzer searches a list of its rare features for every feature of every run. With its own
# threshold, 255, that takes up to half of the time.
RARE_HITS = 4
PRESETS = {"libfuzzer": "fuzz", "afl": "afl"}


@dataclass(frozen=True)
class Campaign:
    target: Target
    fuzzer: Path
    folder: Path
    seeds: Path | None
    seconds: int
    timeout: int
    jobs: int = 1
    mutator: bool = True
    dictionary: bool = True
    afl_mutator: Path | None = None
    cmplog: Path | None = None
    quiet: bool = False

    @property
    def found(self) -> Path:
        """Inputs that reached something new. Both engines start from it and add to it."""
        return self.folder / "corpus"

    @property
    def findings(self) -> Path:
        return self.folder / "findings"


@dataclass(frozen=True)
class Outcome:
    executions: int
    seconds: float
    findings: list[Path]


@contextmanager
def started(command: Sequence[str | Path], env: Mapping[str, str],
            log: Path) -> Iterator["subprocess.Popen[bytes]"]:
    """In a process group of its own, so that its children end with it."""
    with log.open("wb") as output:
        process = subprocess.Popen(command, env={**os.environ, **env}, stdin=subprocess.DEVNULL,
                                   stdout=output, stderr=output, start_new_session=True)
    try:
        yield process
    finally:
        with suppress(subprocess.TimeoutExpired):
            process.send_signal(signal.SIGINT)
            process.wait(10)
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def watch(campaign: Campaign, is_over: Callable[[], bool]) -> float:
    """Waits, and returns how long that took."""
    start = time.monotonic()
    shows_progress = sys.stderr.isatty() and not campaign.quiet
    while not is_over():
        if shows_progress:
            print(f"\r{time.monotonic() - start:.0f} of {campaign.seconds} s", end="",
                  file=sys.stderr)
        time.sleep(0.05 if campaign.quiet else 0.25)
    if shows_progress:
        print("\r\033[K", end="", file=sys.stderr)
    return time.monotonic() - start


def judged(outcome: Outcome, ended_well: bool, log: Path) -> Outcome:
    if not outcome.findings and (outcome.executions == 0 or not ended_well):
        ending = log.read_text(errors="replace")[-2000:]
        raise CannotRun(f"the engine did not run to its end; {log} ends:\n{ending}")
    return outcome


def run_libfuzzer(campaign: Campaign, scratch: Path) -> Outcome:
    target = campaign.target
    command: list[str | Path] = [
        campaign.fuzzer, f"-max_total_time={campaign.seconds}", f"-timeout={campaign.timeout}",
        f"-rss_limit_mb={MEMORY_LIMIT_MB}", f"-max_len={target.max_length}", "-print_final_stats=1",
        "-entropic_scale_per_exec_time=1", f"-entropic_feature_frequency_threshold={RARE_HITS}",
        f"-artifact_prefix={scratch}/"]
    if campaign.jobs > 1:
        command += [f"-fork={campaign.jobs}", "-ignore_timeouts=0", "-ignore_ooms=0"]
    if campaign.dictionary and target.dictionary:
        command.append(f"-dict={target.dictionary}")
    if not campaign.mutator:
        command.append("-len_control=100")  # The default, which a mutator's presence turns off.
    command += [campaign.found, *([campaign.seeds] if campaign.seeds else [])]
    env = {"COALMINE_FUZZ_MUTATOR": "on" if campaign.mutator else "off", "TMPDIR": str(scratch),
           "ASAN_OPTIONS": f"detect_leaks=1:symbolize={int(not campaign.quiet)}"}

    log = campaign.folder / "libfuzzer.log"
    with started(command, env, log) as process:
        seconds = watch(campaign, lambda: process.poll() is not None)
    findings = [store(campaign.findings, path.read_bytes(), f"{kind}-")
                for prefix, kind in (("crash", "crash"), ("timeout", "hang"), ("leak", "leak"),
                                     ("oom", "out-of-memory"))
                for path in scratch.glob(f"{prefix}-*")]
    counts = re.findall(r"^(?:#|stat::number_of_executed_units: )(\d+)(?:[:\t]|$)",
                        log.read_text(errors="replace"), re.MULTILINE)
    outcome = Outcome(max(map(int, counts), default=0), seconds, findings)
    return judged(outcome, process.returncode == 0, log)


def afl_environment(campaign: Campaign) -> dict[str, str]:
    # The switches make AFL++ run on any machine as it is, and with more jobs than cores.
    env = dict.fromkeys(["AFL_NO_UI", "AFL_NO_AFFINITY", "AFL_SKIP_CPUFREQ", "AFL_FAST_CAL",
                         "AFL_I_DONT_CARE_ABOUT_MISSING_CRASHES", "AFL_NO_CRASH_README"], "1")
    env["AFL_FORKSRV_INIT_TMOUT"] = "60000"
    env["ASAN_OPTIONS"] = ("abort_on_error=1:symbolize=0:detect_leaks=0:"
                           f"max_allocation_size_mb={MEMORY_LIMIT_MB}")
    if campaign.mutator and campaign.afl_mutator:
        env["AFL_CUSTOM_MUTATOR_LIBRARY"] = str(campaign.afl_mutator)
        env["AFL_DISABLE_TRIM"] = "1"  # Trimming by bytes would cut operations in two.
    return env


def afl_command(campaign: Campaign, seeds: Path, output: Path, job: int) -> list[str | Path]:
    command: list[str | Path] = [
        "afl-fuzz", "-i", seeds, "-o", output, "-V", str(campaign.seconds),
        "-t", str(campaign.timeout * 1000), "-G", str(campaign.target.max_length)]
    if campaign.jobs > 1:
        command += ["-S" if job > 0 else "-M", f"job{job}"]
    if campaign.dictionary and campaign.target.dictionary:
        command += ["-x", campaign.target.dictionary]
    if campaign.cmplog and job == 0:
        command += ["-c", campaign.cmplog]
    return [*command, "--", campaign.fuzzer]


def run_afl(campaign: Campaign, scratch: Path) -> Outcome:
    if shutil.which("afl-fuzz") is None:
        raise CannotRun("afl-fuzz is missing; install the package afl++")
    seeds, output = scratch / "seeds", scratch / "output"
    store_all(seeds, inputs_in(campaign.found, *([campaign.seeds] if campaign.seeds else [])))
    store(seeds, b"\0")  # AFL++ does not start from nothing.

    def saved() -> Iterator[tuple[str, Path]]:
        for kind, folder in (("crash", "crashes"), ("hang", "hangs")):
            yield from ((kind, path) for path in output.glob(f"*/{folder}/id*"))

    logs = [campaign.folder / f"afl{job or ''}.log" for job in range(campaign.jobs)]
    try:
        with ExitStack() as stack:
            processes = [stack.enter_context(started(afl_command(campaign, seeds, output, job),
                                                     afl_environment(campaign), log))
                         for job, log in enumerate(logs)]
            seconds = watch(campaign, lambda: any(saved()) or all(
                process.poll() is not None for process in processes))
    finally:  # An interrupted campaign keeps its progress too.
        findings = [store(campaign.findings, path.read_bytes(), f"{kind}-")
                    for kind, path in saved()]
        store_all(campaign.found, (path for path in output.glob("*/queue/id*")
                                   if ",orig:" not in path.name))
    # With no other seed, one that crashes stops AFL++ before it saves anything.
    if not findings and "results in a crash" in logs[0].read_text(errors="replace"):
        findings = [store(campaign.findings, path.read_bytes(), "crash-")
                    for path in inputs_in(seeds) if len(inputs_in(seeds)) == 1]
    counts = [int(count) for path in output.glob("*/fuzzer_stats")
              for count in re.findall(r"^execs_done *: (\d+)", path.read_text(), re.MULTILINE)]
    failed = [log for log, process in zip(logs, processes) if process.returncode != 0]
    return judged(Outcome(sum(counts), seconds, findings), not failed, (failed or logs)[0])


def run(engine: str, campaign: Campaign) -> Outcome:
    campaign.found.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=campaign.folder, prefix=f"{engine}-") as scratch:
        return (run_afl if engine == "afl" else run_libfuzzer)(campaign, Path(scratch))


def afl_mutator_in(uninstrumented: Tree, target: Target) -> Path | None:
    library = uninstrumented.path / f"lib/libafl-mutator-{target.name}.so"
    return library if target.takes_programs else None


def build_afl_mutator(uninstrumented: Tree, target: Target) -> Path | None:
    if target.takes_programs:
        uninstrumented.build(f"afl-mutator-{target.name}")
    return afl_mutator_in(uninstrumented, target)
