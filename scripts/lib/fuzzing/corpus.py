"""Folders of inputs. An input that a machine found is named by its SHA-1."""

import hashlib
import re
import subprocess
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from .project import CannotRun, Target, run_tool

SLOW_MS = 50  # In the build that merges, which traces every comparison.


def inputs_in(*folders: Path) -> list[Path]:
    return sorted(path for folder in folders for path in folder.rglob("*")
                  if path.is_file()
                  and not any(part.startswith(".") for part in path.relative_to(folder).parts))


def write_whole(path: Path, data: bytes) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_name(f".{path.name}.part")
    unfinished.write_bytes(data)
    return unfinished.replace(path)


def store(folder: Path, data: bytes, prefix: str = "") -> Path:
    path = folder / (prefix + hashlib.sha1(data).hexdigest())
    return path if path.exists() else write_whole(path, data)


def store_all(folder: Path, paths: Iterable[Path]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for path in paths:
        with suppress(FileNotFoundError):  # A running libFuzzer replaces inputs by shorter ones.
            store(folder, path.read_bytes())


def tidied(target: Target, tree: Path, path: Path) -> bytes:
    """Without reserved operations, which a later version might give a meaning."""
    if not target.takes_programs:
        return path.read_bytes()
    return run_tool([tree / "bin/fuzz-input", "tidy", target.name, path],
                    {"ASAN_OPTIONS": "detect_leaks=0"})


def is_prunable(path: Path, corpus: Path) -> bool:
    return path.parent == corpus and re.fullmatch(r"[0-9a-f]{40}", path.name) is not None


def drop_slow_inputs(fuzzer: Path, chosen: Path) -> None:
    """Every build replays the corpus, so a slow input stays only if it alone reaches some edge."""
    paths = inputs_in(chosen)
    log = subprocess.run([fuzzer, *paths], capture_output=True, check=False).stderr if paths else b""
    slow = chosen.with_name("slow")
    slow.mkdir()
    for name, milliseconds in re.findall(rb"^Executed .*/(\w+) in (\d+) ms", log, re.MULTILINE):
        if int(milliseconds) > SLOW_MS:
            (chosen / name.decode()).rename(slow / name.decode())
    if inputs_in(slow):
        run_tool([fuzzer, "-merge=1", "-use_counters=0", f"-artifact_prefix={slow}/", chosen, slow])


def merge(target: Target, tree: Path, corpus: Path, found: Path, timeout: int) -> None:
    """Keeps a small set of inputs with every feature that any of them has: each edge, its rough
    count, and how near each comparison came to equality, which is what marks a boundary.

    Only files named by a hash are ever removed, and none under regressions/ or mutants/."""
    prunable = [path for path in inputs_in(corpus) if is_prunable(path, corpus)]
    with tempfile.TemporaryDirectory(dir=found.parent) as scratch:
        candidates, chosen = Path(scratch, "candidates"), Path(scratch, "chosen")
        store_all(candidates, [*prunable, *inputs_in(found)])
        chosen.mkdir()
        run_tool([target.fuzzer(tree), "-set_cover_merge=1", "-use_value_profile=1",
                  f"-timeout={timeout}", f"-max_len={target.max_length}",
                  f"-artifact_prefix={scratch}/", chosen, candidates])
        drop_slow_inputs(target.fuzzer(tree), chosen)
        kept = {store(corpus, tidied(target, tree, path)) for path in inputs_in(chosen)}
    if prunable and not kept:
        raise CannotRun("the merge chose no input, so the corpus stays as it is")
    for path in set(prunable) - kept:
        path.unlink()
