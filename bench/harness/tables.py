"""Results as text or Markdown tables."""

from collections.abc import Iterator
from typing import NamedTuple

from .allocators import BASELINE
from .results import Results, Spread, spread
from .targets import judge
from .workloads import AVERAGED_GROUPS, WORKLOADS, names_in

Table = list[list[str]]

# Workload, metric, title, number format.
OWN_METRICS = [
    ("release", "returned", "1 GiB freed: returned at once", ".0%"),
    ("scale", "time_growth", "10× the blocks: time a step", ".2f"),
    ("scale", "memory_growth", "10× the blocks: memory", ".2f"),
    ("untouched", "pages", "An untouched MiB: pages", ".2f"),
]
PAIRS = {
    "pair_24": "24 bytes",
    "pair_64": "64 bytes",
    "pair_64_aligned": "64 bytes, aligned to 64",
    "pair_1000": "1,000 bytes",
    "pair_1100": "1,100 bytes",
    "pair_4000": "4,000 bytes",
    "pair_4200": "4,200 bytes",
    "pair_1024000": "1,000 KiB",
    "pair_1126400": "1,100 KiB",
}


class Row(NamedTuple):
    title: str
    workloads: list[str]  # More than one for a geometric mean.


def rows_of(results: Results, group: str) -> Iterator[Row]:
    members = [w for w in WORKLOADS if w.group == group and w.name in results.samples]
    yield from (Row(workload.title, [workload.name]) for workload in members)
    if group in AVERAGED_GROUPS and results.covers(names_in(group)):
        yield Row(f"{group}, geometric mean", names_in(group))


def cell(value: Spread, form: str = ".2f") -> str:
    return f"{value.middle:{form}} ({value.low:{form}}–{value.high:{form}})"


def ratio_table(results: Results, title: str, metric: str, unit: str, scale: float) -> Table:
    others = [name for name in results.allocators if name != BASELINE]
    table = [[title, BASELINE, *others]]
    for group in (*AVERAGED_GROUPS, "memory"):
        for row in rows_of(results, group):
            base = spread(results.values(row.workloads[0], BASELINE, metric)).middle / scale
            absolute = f"{base:.{2 if base < 10 else 0}f} {unit}" if len(row.workloads) == 1 else ""
            spreads = [results.ratio(row.workloads, name, metric) for name in others]
            ratios = [f"{s.middle:.2f}" if results.clock == "least" else cell(s) for s in spreads]
            table.append([row.title, absolute, *ratios])
    return table


def metric_table(results: Results) -> Table:
    return [["Memory", *results.allocators]] + [
        [title] + [cell(spread(results.values(name, a, metric)), form) for a in results.allocators]
        for name, metric, title, form in OWN_METRICS
        if name in results.samples
    ]


def pair_table(results: Results) -> Table:
    return [["malloc and free, ns", *results.allocators]] + [
        [title] + [f"{min(results.values('pairs', a, metric)):,.0f}" for a in results.allocators]
        for metric, title in PAIRS.items()
        if "pairs" in results.samples
    ]


def shape_table(results: Results) -> Table:
    def mebibytes(name: str, allocator: str) -> str:
        medians = (spread(results.values(name, allocator, key)).middle for key in ("rss", "idle"))
        return " / ".join(f"{value / 2**20:.0f}" for value in medians)

    return [["Peak / idle RSS, MiB", *results.allocators]] + [
        [row.title] + [mebibytes(row.workloads[0], allocator) for allocator in results.allocators]
        for row in rows_of(results, "shapes")
    ]


def target_table(results: Results) -> Table:
    return [["Target", "Limit", "Measured", "Result"]] + [
        [verdict.what, verdict.target, verdict.measured, "met" if verdict.met else "MISSED"]
        for verdict in judge(results)
    ]


def as_text(table: Table) -> str:
    widths = [max(map(len, column)) for column in zip(*table)]
    lines = [table[0], ["-" * width for width in widths], *table[1:]]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def as_markdown(table: Table) -> str:
    lines = [table[0], ["---"] * len(table[0]), *table[1:]]
    escaped = ([text.replace("|", "\\|") for text in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in escaped)


def time_title(results: Results) -> str:
    return {"cpu": "CPU time", "least": "Least CPU time", "wall": "Wall time"}[results.clock]


def method(results: Results) -> str:
    if results.clock == "least":
        return f"Least time and median memory of {results.rounds()} interleaved rounds. {results.machine}."
    return f"Median and range of {results.rounds()} interleaved rounds. {results.machine}."


def report(results: Results, markdown: bool) -> str:
    tables = [
        ratio_table(results, f"{time_title(results)} ÷ {BASELINE}", "time", "s", 1),
        ratio_table(results, f"Peak RSS ÷ {BASELINE}", "rss", "MiB", 2**20),
        metric_table(results),
        shape_table(results),
        pair_table(results),
        target_table(results),
    ]
    render = as_markdown if markdown else as_text
    return "\n\n".join([method(results), *(render(table) for table in tables if len(table) > 1)])
