"""The project's speed and memory targets, judged on whatever a run covers."""

from collections.abc import Iterator
from typing import NamedTuple

from .allocators import BASELINE, COALMINE, HEAPTRACK, RECORDED, WITH_STACKS
from .results import Results, spread
from .workloads import names_in, select


class Verdict(NamedTuple):
    what: str
    target: str
    measured: str
    met: bool


PROGRAMS = names_in("programs")

# What, allocator, workloads, metric, peer, highest ratio.
RATIO_TARGETS = [
    ("Real programs, time", COALMINE, PROGRAMS, "time", BASELINE, 0.97),
    ("Real programs, time", COALMINE, PROGRAMS, "time", "scudo", 0.90),
    ("Real programs, peak RSS", COALMINE, PROGRAMS, "rss", BASELINE, 1.06),
    ("Churn, one thread", COALMINE, ["churn"], "time", BASELINE, 1.50),
    ("Churn, one thread", COALMINE, ["churn"], "time", "scudo", 0.60),
    ("Churn, all cores", COALMINE, ["churn-all"], "time", BASELINE, 1.50),
    ("Churn, all cores", COALMINE, ["churn-all"], "time", "scudo", 0.60),
    ("Patterns, time", COALMINE, names_in("patterns"), "time", BASELINE, 0.80),
    ("Sizes in phases, peak RSS", COALMINE, ["phases"], "rss", BASELINE, 1.15),
    ("Real programs, time, debug profile", "profile=debug", PROGRAMS, "time", BASELINE, 2.50),
    ("Churn, all cores, debug profile", "profile=debug", ["churn-all"], "time", BASELINE, 8.00),
    ("Churn, one thread, no wipe", "wipe_limit=0", ["churn"], "time", BASELINE, 1.15),
    ("Growing strings, peak RSS", COALMINE, ["strings"], "rss", BASELINE, 1.25),
    ("Real programs, time, recorded", RECORDED, PROGRAMS, "time", BASELINE, 2.00),
    ("Real programs, time, with stacks", WITH_STACKS, PROGRAMS, "time", BASELINE, 2.50),
    ("Real programs, time, with stacks", WITH_STACKS, PROGRAMS, "time", HEAPTRACK, 1.00),
]
# What, allocator, metric, the metric of the default options that it is held against, highest ratio.
PAIR_TARGETS = [
    ("Aligned, against plain", COALMINE, "pair_64_aligned", "pair_64", 1.3),
    ("Just over 1 KiB, against under", COALMINE, "pair_1100", "pair_1000", 1.5),
    ("Just over 1 MiB, against under", COALMINE, "pair_1126400", "pair_1024000", 3.0),
    ("Tiny blocks, shuffled", "shuffle=1", "pair_24", "pair_24", 1.15),
    ("Tiny blocks, pairing checked", "check_pairing=1", "pair_24", "pair_24", 1.15),
]
SLOWEST_PROGRAM = 1.15
LEAST_RETURNED = 0.90
TIME_GROWTH = 1.5
MEMORY_GROWTH = 11.0  # Linear, with a tenth to spare.
SHAPE_RATIO, SHAPE_SLACK_MIB = 1.25, 32
UNTOUCHED_PAGES = 2.0


def judge(results: Results) -> Iterator[Verdict]:
    def median(workload: str, metric: str, allocator: str = COALMINE) -> float:
        return spread(results.values(workload, allocator, metric)).middle

    for what, allocator, workloads, metric, peer, limit in RATIO_TARGETS:
        if results.covers(workloads, allocator, peer):
            ratio = results.ratio(workloads, allocator, metric, peer).middle
            yield Verdict(what, f"≤ {limit:.2f}× {peer}", f"{ratio:.3f}×", ratio <= limit)

    for what, allocator, metric, against, limit in PAIR_TARGETS:
        if results.covers(["pairs"], allocator, COALMINE):
            ours = min(results.values("pairs", allocator, metric))
            ratio = ours / min(results.values("pairs", COALMINE, against))
            yield Verdict(what, f"≤ {limit:.2f}×", f"{ratio:.2f}×", ratio <= limit)

    if results.covers(PROGRAMS, COALMINE):
        ratio, name = max((results.ratio([p], COALMINE, "time").middle, p) for p in PROGRAMS)
        target = f"≤ {SLOWEST_PROGRAM}× {BASELINE}"
        yield Verdict("Slowest program", target, f"{ratio:.3f}× ({name})", ratio <= SLOWEST_PROGRAM)

    if results.covers(["release"], COALMINE):
        share = median("release", "returned")
        target = f"≥ {LEAST_RETURNED:.0%}"
        yield Verdict("1 GiB freed, returned", target, f"{share:.1%}", share >= LEAST_RETURNED)

    if results.covers(["scale"], COALMINE):
        ours, theirs = median("scale", "time_growth"), median("scale", "time_growth", BASELINE)
        target = f"≤ {TIME_GROWTH}×, or {BASELINE}'s {theirs:.2f}×"
        met = ours <= max(TIME_GROWTH, theirs)
        yield Verdict("Ten times the blocks, time a step", target, f"{ours:.2f}×", met)
        ours = median("scale", "memory_growth")
        target = f"≤ {MEMORY_GROWTH:.0f}×"
        yield Verdict("Ten times the blocks, memory", target, f"{ours:.2f}×", ours <= MEMORY_GROWTH)

    for shape in select(["shapes"]):
        if not results.covers([shape.name], COALMINE):
            continue
        for metric, word in (("rss", "peak"), ("idle", "idle")):
            if (shape.name, metric) == ("untouched", "rss"):  # A seal at each end takes a page.
                pages = round(median(shape.name, "pages"), 2)
                target = f"≤ {UNTOUCHED_PAGES:.0f} pages a block"
                yield Verdict(f"{shape.title}, peak", target, f"{pages:.2f}", pages <= UNTOUCHED_PAGES)
                continue
            ours = median(shape.name, metric) / 2**20
            limit = SHAPE_RATIO * median(shape.name, metric, BASELINE) / 2**20 + SHAPE_SLACK_MIB
            target = f"≤ {SHAPE_RATIO}× {BASELINE} + {SHAPE_SLACK_MIB} = {limit:.0f} MiB"
            yield Verdict(f"{shape.title}, {word}", target, f"{ours:.0f} MiB", ours <= limit)
