"""The planted bugs of fuzz/planted.ini, and the copy of the source that they go into."""

import configparser
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from .mutants import Mutant
from .project import ROOT, CannotRun, Target, Tree

LIST = ROOT / "fuzz/planted.ini"


@dataclass(frozen=True)
class Bug:
    name: str
    target: Target
    file: str
    find: str
    replace: str

    def applied_to(self, text: str) -> str:
        if text.count(self.find) != 1:
            raise CannotRun(f"{self.name} no longer applies: {self.file} has "
                            f"{text.count(self.find)} places with: {self.find}")
        return text.replace(self.find, self.replace)


def read_bugs(path: Path) -> list[Bug]:
    """Every bug is known to apply."""
    parser = configparser.ConfigParser(interpolation=None)
    try:
        parser.read_string(path.read_text(encoding="utf-8-sig"), str(path))
        bugs = [Bug(name, Target(parser.get(name, "target")), parser.get(name, "file"),
                    parser.get(name, "find"), parser.get(name, "replace"))
                for name in parser.sections()]
    except (configparser.Error, UnicodeError) as error:
        raise CannotRun(f"{path}: {error}") from error
    if not bugs:
        raise CannotRun(f"{path} lists no bug")
    for bug in bugs:
        bug.applied_to((ROOT / bug.file).read_text())
    return bugs


def replay_tree(folder: Path, optimisation: str) -> Tree:
    """For replaying a corpus on changed source, which is quicker to build than to fuzz with.

    Without debug information, the same code gives the same file. Naming an engine brings in the
    replay drivers, and with plain clang this one instruments nothing."""
    return Tree("asan", folder / "replay", folder / "source",
                ("COALMINE_TESTS=OFF", "COALMINE_WERROR=OFF", "COALMINE_FUZZ_ENGINE=afl",
                 f"CMAKE_C_FLAGS_RELWITHDEBINFO={optimisation}"))


def copy_source(copy: Path) -> None:
    """Writes only what differs, so that builds of the copy stay incremental."""
    wanted = [*ROOT.glob("CMake*"), ROOT / "LICENSE", ROOT / "README.md"]
    for folder in ("bench", "cmake", "fuzz", "include", "ports", "src"):
        wanted += [path for path in (ROOT / folder).rglob("*") if path.is_file()]
    copies = {copy / path.relative_to(ROOT): path for path in wanted}
    for stale in {path for path in copy.rglob("*") if path.is_file()} - set(copies):
        stale.unlink()
    for to, source in copies.items():
        if not to.exists() or to.read_bytes() != source.read_bytes():
            to.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, to)


@contextmanager
def planted(bug: Bug | Mutant, copy: Path) -> Iterator[None]:
    path = copy / bug.file
    original = path.read_text()
    path.write_text(bug.applied_to(original))
    try:
        yield
    finally:
        path.write_text(original)
