"""The buggy programs, how they are built, and what `coalmine run` must say of each."""

import subprocess
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent
CROWD = 1_000_000


@dataclass(frozen=True)
class Bug:
    file: str
    title: str
    kind: str | None  # None if a plain `coalmine run` does not promise to find it.
    options: str = ""  # If it does not, the options that do, and the kind that they report.
    kind_with_options: str | None = None

    @property
    def source(self) -> Path:
        return HERE / "programs" / self.file

    @property
    def line(self) -> int:
        """The one that a report has to name."""
        lines = self.source.read_text().splitlines()
        return next(number for number, text in enumerate(lines, 1) if "BUG" in text)

    def build(self, folder: Path, *flags: str) -> Path:
        folder.mkdir(exist_ok=True)
        program, crowd = folder / self.source.stem, folder / "crowd.o"
        common = ["-O2", "-g", "-w", "-U_FORTIFY_SOURCE", *flags]
        if not crowd.exists():
            subprocess.run(["gcc", *common, "-c", HERE / "crowd.c", "-o", crowd], check=True)
        compiler = ["g++", "-std=c++17"] if self.source.suffix == ".cc" else ["gcc"]
        subprocess.run([*compiler, *common, "-pthread", self.source, crowd, "-o", program], check=True)
        return program


FREED, OVERFLOW = "use-after-free", "heap-overflow"
BUGS = [
    Bug("invalidated-iterator.cc", "Iterator invalidated by `push_back`", FREED),
    Bug("erase-while-iterating.cc", "`erase` while iterating", FREED),
    Bug("dangling-c-str.cc", "`c_str` of a temporary", FREED),
    Bug("dangling-string-view.cc", "Dangling `string_view`", FREED),
    Bug("virtual-call-on-freed.cc", "Virtual call on a freed object", FREED),
    Bug("callback-outlives-owner.cc", "Callback outlives its object", FREED),
    Bug("stale-after-realloc.c", "Stale pointer after `realloc`", FREED),
    Bug("shallow-copy.cc", "Shallow copy, freed twice", "double-free"),
    Bug("race-on-free.c", "Race on `free`", "double-free"),
    Bug("delete-through-base.cc", "`delete` without a virtual destructor", "size-mismatch"),
    Bug("length-field.c", "Over-read of one byte by a length field", OVERFLOW),
    Bug("missing-terminator.c", "String without its terminator", OVERFLOW),
    Bug("sprintf-too-long.c", "`sprintf` one byte too long", OVERFLOW),
    Bug("read-past-buffer.c", "`read` past a half-full buffer", OVERFLOW),
    Bug("off-by-one-write.c", "Array index off by one, written", OVERFLOW),
    Bug("row-past-the-image.c", "Inline read of a row past an image", OVERFLOW),
    Bug("peek-past-the-end.c", "Inline read of one byte past the end", None,
        "guard_align=1", OVERFLOW),
    Bug("trim-empty-line.c", "Inline read of one byte before the start", None,
        "guard_side=before", "heap-underflow"),
    Bug("evicted-from-cache.c", "Inline read of one freed block of a hot site", None,
        "profile=guard", FREED),
    Bug("uninitialised-field.c", "Uninitialised field", None),
]
