"""What is measured. Commands run in the folder of generated inputs."""

from dataclasses import dataclass, field
from pathlib import Path

from .errors import BenchError

SCRIPTS = Path(__file__).resolve().parents[1] / "programs"
PATTERN_PROGRAM = "bench-patterns"
AVERAGED_GROUPS = ("programs", "patterns")  # The others report metrics of their own.
GROUPS = (*AVERAGED_GROUPS, "memory", "shapes", "calls")


@dataclass(frozen=True)
class Workload:
    name: str
    group: str
    title: str
    command: list[str]
    environment: dict[str, str] = field(default_factory=dict)
    version_flag: str = "--version"


def program(name: str, *command: str, version_flag: str = "--version", **variables: str) -> Workload:
    return Workload(name, "programs", name, list(command), variables, version_flag)


def pattern(name: str, title: str, group: str = "patterns") -> Workload:
    return Workload(name, group, title, [PATTERN_PROGRAM, name])


WORKLOADS = [
    program(
        "python",
        *("python3", f"{SCRIPTS}/orders.py", "orders.json"),
        PYTHONMALLOC="malloc",
        PYTHONHASHSEED="0",
    ),
    program("perl", "perl", f"{SCRIPTS}/concordance.pl", "text.txt", PERL_HASH_SEED="0"),
    program("lua", "lua5.4", f"{SCRIPTS}/trie.lua", "text.txt", version_flag="-v"),
    program("ruby", "ruby", f"{SCRIPTS}/paragraphs.rb", "text.txt"),
    program("sqlite", "sqlite3", "-bail", ":memory:", f".read '{SCRIPTS}/orders.sql'"),
    program("clang", "clang++", "-std=c++17", "-O1", "-S", "-o", "-", "records.cpp"),
    program("jq", "jq", "-c", "-f", f"{SCRIPTS}/orders.jq", "orders.json"),
    pattern("churn", "churn, one thread"),
    pattern("churn-all", "churn, all cores"),
    pattern("handoff", "producer, consumer"),
    pattern("growth", "growing buffers"),
    pattern("phases", "sizes in phases"),
    pattern("release", "1 GiB, all freed", "memory"),
    pattern("scale", "ten times the blocks", "memory"),
    pattern("strings", "10,000 growing strings", "memory"),
    pattern("sparse", "10,000 sparse buffers", "shapes"),
    pattern("untouched", "40,000 untouched MiB", "shapes"),
    pattern("pool", "idle pool of 8", "shapes"),
    pattern("idle-threads", "1,000 idle threads", "shapes"),
    pattern("late", "late destructors", "shapes"),
    pattern("many-threads", "20,000 threads", "shapes"),
    pattern("pairs", "one size at a time", "calls"),
]


def names_in(group: str) -> list[str]:
    return [workload.name for workload in WORKLOADS if workload.group == group]


def select(names: list[str]) -> list[Workload]:
    """Each name is a workload's or a group's."""
    choices = list(dict.fromkeys(name for w in WORKLOADS for name in (w.group, w.name)))
    for name in names:
        if name not in choices:
            raise BenchError(f"no workload '{name}'; choose from {', '.join(choices)}")
    return [w for w in WORKLOADS if w.name in names or w.group in names]
