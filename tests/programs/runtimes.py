"""Runtimes and toolchains, which bring threads, signal handlers and C++ of their own."""

import shutil
import subprocess
from pathlib import Path

from session import Failure, Missing, Results, Session

SOURCES = Path(__file__).with_name("sources")


def rounds(session: Session) -> str:
    return "1" if session.short else "30"


def numpy(session: Session) -> Results:
    output = session.run("python3", str(SOURCES / "arrays.py"), rounds(session))
    session.require_served("python3")
    return {"sums": output}


def java(session: Session) -> Results:
    # Given a source file, the JVM runs the compiler too.
    output = session.run("java", "-XX:-UsePerfData", str(SOURCES / "Buffers.java"), rounds(session))
    session.require_served("java")
    return {"sums": output}


def node(session: Session) -> Results:
    output = session.run("node", str(SOURCES / "workers.mjs"), rounds(session))
    session.require_served("node")
    return {"digests": output}


def rust_tools() -> Path:
    """The user's own toolchain, since rustup's has a linker with C++ operators of its own."""
    for rustc in filter(None, [shutil.which("rustc"), shutil.which("/usr/bin/rustc")]):
        done = subprocess.run([rustc, "--print", "sysroot"], capture_output=True, text=True)
        if done.returncode == 0:
            return Path(done.stdout.strip()) / "bin"
    raise Missing("rustc is not installed; see scripts/packages/workloads.txt")


def rust(session: Session) -> Results:
    """Links with the system's linker and with LLD, which newer toolchains bring with them."""
    shutil.copy(SOURCES / "words.rs", session.folder)
    (session.folder / "Cargo.toml").write_text(
        '[package]\nname = "words"\nversion = "0.1.0"\nedition = "2021"\n'
        '[[bin]]\nname = "words"\npath = "words.rs"\n'
    )
    profile = [] if session.short else ["--release"]
    tools = rust_tools()
    build = [str(tools / "cargo"), "build", "--offline", *profile]
    results = {}
    for linker in ("bfd", "lld"):
        flags = f"-Clink-arg=-fuse-ld={linker}"
        session.run(*build, RUSTC=str(tools / "rustc"), RUSTFLAGS=flags)
        program = str(next(session.folder.glob("target/*/words")))
        results[linker] = session.run(program, rounds(session))
    # rustup's rustc has a malloc of its own, and LLD leaves by _exit, with no totals.
    for name in ("cargo", "words"):
        session.require_served(name)

    # Rust's runtime says this only if it found no handler for SIGSEGV when it started.
    if not session.command and not session.options:
        ending = session.run(program, "overflow", allow=(-6,))
        if "has overflowed its stack" not in ending:
            raise Failure(f"Rust did not report its stack overflow:\n{ending}")
    return results
