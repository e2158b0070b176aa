"""The project's fuzz targets, and how they are built."""

import argparse
import shutil
import signal
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from os import environ
from pathlib import Path
from typing import NoReturn

ROOT = Path(__file__).resolve().parents[3]
NOTHING_FOUND, FOUND, CANNOT_RUN = 0, 1, 2
RECORD_SIZE = 6  # Of a program; see fuzz/program/program.h.


class CannotRun(Exception):
    """The job could not be done, which is neither a pass nor a finding."""


@dataclass(frozen=True)
class Target:
    name: str

    @property
    def takes_programs(self) -> bool:
        declaration = ROOT / "fuzz/targets" / f"{self.name}.cmake"
        return declaration.is_file() and "coalmine_program_target" in declaration.read_text()

    @property
    def max_length(self) -> int:
        return 341 * RECORD_SIZE if self.takes_programs else 4096

    @property
    def dictionary(self) -> Path | None:
        path = ROOT / "fuzz/targets" / f"{self.name}.dict"
        return path if path.is_file() else None

    @property
    def corpus(self) -> Path:
        return ROOT / "corpus" / self.name

    @property
    def found(self) -> Path:
        """What campaigns have added to the corpus."""
        return ROOT / "campaigns" / self.name / "corpus"

    def fuzzer(self, tree: Path) -> Path:
        return tree / "bin" / f"fuzz-{self.name}"

    def replayer(self, tree: Path) -> Path:
        return tree / "bin" / f"replay-{self.name}"


def all_targets() -> list[Target]:
    return [Target(path.stem) for path in sorted(ROOT.glob("fuzz/targets/*.cmake"))]


def add_target_arguments(parser: argparse.ArgumentParser) -> None:
    names = ", ".join(target.name for target in all_targets())
    parser.add_argument("target", type=Target, metavar="TARGET", help=f"one of: {names}")
    parser.add_argument("--build", type=Path, metavar="DIR",
                        help="use the programs in DIR/bin as they are, and build nothing")
    parser.add_argument("--corpus", type=Path, metavar="DIR", help="instead of corpus/TARGET")
    parser.add_argument("--campaign", type=Path, metavar="DIR", help="instead of campaigns/TARGET")
    parser.add_argument("--timeout", type=positive, default=25, metavar="N",
                        help="an input that takes N seconds has hung (default 25)")


def settle_target_arguments(arguments: argparse.Namespace) -> None:
    """Checks the target's name, and fills in the folders that depend on it."""
    target: Target = arguments.target
    if arguments.build is None and target not in all_targets():
        names = ", ".join(known.name for known in all_targets())
        raise CannotRun(f"there is no target '{target.name}'; the targets are {names}")
    arguments.corpus = (arguments.corpus or target.corpus).resolve()
    arguments.campaign = (arguments.campaign or ROOT / "campaigns" / target.name).resolve()


def positive(text: str) -> int:
    if not text.isascii() or not text.isdigit() or not 0 < int(text) < 2**31:
        raise argparse.ArgumentTypeError(f"'{text}' is not a positive whole number")
    return int(text)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def shown(path: Path) -> str:
    """A path as short as it can be from the current folder."""
    here = Path.cwd()
    return str(path.relative_to(here) if path.is_relative_to(here) else path)


def run_tool(command: Sequence[str | Path], env: Mapping[str, str] | None = None) -> bytes:
    """Returns the tool's output. If it fails, the job cannot run."""
    if shutil.which(command[0]) is None:
        raise CannotRun(f"{command[0]} is missing; scripts/test installs what is needed")
    done = subprocess.run(command, cwd=ROOT, env={**environ, **(env or {})}, capture_output=True,
                          stdin=subprocess.DEVNULL, check=False)
    if done.returncode != 0:
        output = (done.stdout + done.stderr).decode(errors="replace")
        raise CannotRun(f"this failed: {' '.join(map(str, command))}\n{output[-4000:]}")
    return done.stdout


@dataclass(frozen=True)
class Tree:
    """A build tree: a preset, with some settings changed."""

    preset: str
    path: Path
    source: Path = ROOT
    settings: tuple[str, ...] = ()
    cmplog: bool = False

    def build(self, *products: str) -> Path:
        env = {"AFL_QUIET": "1", **({"AFL_LLVM_CMPLOG": "1"} if self.cmplog else {})}
        if not (self.path / "build.ninja").exists():
            run_tool(["cmake", "--preset", self.preset, "-S", self.source, "-B", self.path,
                      *(f"-D{setting}" for setting in self.settings)], env)
        run_tool(["cmake", "--build", self.path, "--target", *products], env)
        return self.path


def preset_tree(preset: str) -> Tree:
    return Tree(preset, ROOT / "build" / preset)


def run_script(main: Callable[[], int]) -> NoReturn:
    """Exits with 1 only for a finding: Python's own status for an error would look like one."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        sys.exit(main())
    except (CannotRun, OSError) as problem:
        print(f"{Path(sys.argv[0]).name}: {problem}", file=sys.stderr)
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
    except Exception as bug:
        sys.excepthook(type(bug), bug, bug.__traceback__)
    sys.exit(CANNOT_RUN)
