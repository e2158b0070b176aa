"""The allocators that are compared, and where Debian keeps them."""

import platform
from dataclasses import dataclass
from pathlib import Path

from .errors import BenchError

BASELINE = "glibc"
COALMINE = "coalmine"
RECORDED = "recorded"
WITH_STACKS = "with stacks"
HEAPTRACK = "heaptrack"

# Name: the library under /usr/lib, and its package.
PEERS = {
    "scudo": (
        f"llvm-*/lib/clang/*/lib/linux/libclang_rt.scudo_standalone-{platform.machine()}.so",
        "libclang-rt-dev",
    ),
    "mimalloc": (f"{platform.machine()}-*/libmimalloc.so.?", "libmimalloc-dev"),
    "jemalloc": (f"{platform.machine()}-*/libjemalloc.so.2", "libjemalloc2"),
}
NAMES = [BASELINE, COALMINE, *PEERS]


@dataclass(frozen=True)
class Allocator:
    name: str
    library: Path | None = None  # None for the C library's own.
    options: str = ""
    through: tuple[str, ...] = ()  # A command that preloads the library itself.
    behind: str = ""  # For a recorder, how the name of the library that it calls begins.
    variables: tuple[tuple[str, str], ...] = ()

    def environment(self) -> dict[str, str]:
        preload = "" if self.through else str(self.library or "")
        variables = {"LD_PRELOAD": preload, "COALMINE_OPTIONS": self.options, **dict(self.variables)}
        return {name: value for name, value in variables.items() if value}


def peer(name: str) -> Allocator:
    if name not in PEERS:
        raise BenchError(f"no allocator '{name}'; choose from {', '.join(NAMES)}")
    pattern, package = PEERS[name]
    found = sorted(Path("/usr/lib").glob(pattern))
    if not found:
        raise BenchError(f"{name} is not installed: apt-get install {package}")
    return Allocator(name, found[-1])


def from_file(name: str, path: Path, options: str = "") -> Allocator:
    library = path.resolve()
    if not library.is_file():
        raise BenchError(f"{path}: no such library")
    if " " in str(library) or ":" in str(library):
        raise BenchError(f"{library}: LD_PRELOAD cannot take a path with a space or a colon")
    return Allocator(name, library, options)


def recorded(tree: Path, log: Path) -> list[Allocator]:
    library = (tree / "lib/coalmine/libcoalmine-record.so").resolve()
    command = (str(tree / "bin/coalmine"), "record", "-o", str(log))
    behind = "libcoalmine-malloc"
    return [Allocator(RECORDED, library, through=(*command, "--"), behind=behind),
            Allocator(WITH_STACKS, library, through=(*command, "--stacks", "--"), behind=behind)]


def heaptrack(log: Path) -> Allocator:
    """Only its library, which flatters it: its command also interprets and compresses the log."""
    library = Path("/usr/lib/heaptrack/libheaptrack_preload.so")
    if not library.is_file():
        raise BenchError("heaptrack is not installed: apt-get install heaptrack")
    return Allocator(HEAPTRACK, library, behind="libc.so",
                     variables=(("DUMP_HEAPTRACK_OUTPUT", str(log)),))
