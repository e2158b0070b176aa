"""The samples of one run, their JSON form, and the ratios drawn from them."""

import json
import statistics
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import NamedTuple

from .allocators import BASELINE
from .errors import BenchError

FORMAT = 1

# "wall" and "cpu" in seconds, "rss" in bytes, and the workload's own metrics.
Sample = dict[str, float]


class Spread(NamedTuple):
    middle: float
    low: float
    high: float


def spread(values: list[float]) -> Spread:
    return Spread(statistics.median(values), min(values), max(values))


@dataclass
class Results:
    machine: str
    clock: str  # The metric that stands for time: "wall", "cpu", or the "least" of "cpu".
    allocators: dict[str, dict[str, str]]  # The environment that selected each.
    versions: dict[str, str] = field(default_factory=dict)
    # By workload, then allocator, then round.
    samples: dict[str, dict[str, list[Sample]]] = field(default_factory=dict)
    format: int = FORMAT

    def covers(self, workloads: list[str], *allocators: str) -> bool:
        return set(workloads) <= set(self.samples) and set(allocators) <= set(self.allocators)

    def rounds(self) -> int:
        return len(next(iter(self.samples.values()))[BASELINE])

    def values(self, workload: str, allocator: str, metric: str) -> list[float]:
        if metric == "time" and self.clock == "least":  # Other work only ever adds to it.
            times = self.values(workload, allocator, "cpu")
            return [min(times)] * len(times)
        key = self.clock if metric == "time" else metric
        return [sample[key] for sample in self.samples[workload][allocator]]

    def ratio(
        self, workloads: list[str], allocator: str, metric: str, base: str = BASELINE
    ) -> Spread:
        """The geometric mean of each workload's median ratio, and the extreme rounds.

        Only samples of the same round are divided: they ran back to back, so
        a drift in the machine's speed cancels out.
        """
        ratios = [
            [
                ours / theirs
                for ours, theirs in zip(
                    self.values(workload, allocator, metric), self.values(workload, base, metric)
                )
            ]
            for workload in workloads
        ]
        by_round = [statistics.geometric_mean(one_round) for one_round in zip(*ratios)]
        middle = statistics.geometric_mean(statistics.median(row) for row in ratios)
        return Spread(middle, min(by_round), max(by_round))

    def to_json(self) -> str:
        return json.dumps(asdict(self), indent=1) + "\n"


def load(path: Path) -> Results:
    try:
        fields = json.loads(path.read_bytes())
        if fields["format"] > FORMAT:
            raise BenchError(f"{path} was written by a later version")
        results = Results(**fields)
        for workload in results.samples:
            for allocator in results.allocators:
                for metric in ("wall", "cpu", "rss", "time"):
                    results.ratio([workload], allocator, metric)
        results.rounds()
    except (ValueError, LookupError, TypeError, ArithmeticError, StopIteration) as error:
        raise BenchError(f"{path} does not hold results of scripts/bench: {error!r}") from error
    return results
