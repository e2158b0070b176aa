"""Builds programs for an emulated Cortex-M3, and runs them."""

from support import BUILD, ROOT, Case

ONE_FILE = BUILD / "share/coalmine"
HERE = ROOT / "tests/firmware"
VECTORS = ROOT / "bench/firmware/vectors.c"
CPU = ["-mcpu=cortex-m3", "-mthumb"]
COMPILER = ["arm-none-eabi-gcc", *CPU, "-Os", "-std=c11", "-Wall", "-Wextra", "-Wconversion",
            "-Werror", "-ffunction-sections", f"-I{ONE_FILE}"]
LINKING = ["--specs=rdimon.specs", "-Wl,--section-start=.vectors=0,-u,vectors,--gc-sections"]
HARD_FAULT = 3


class Board(Case):
    def build(self, *words):
        if not (self.folder / "coalmine.o").exists():
            self.call(*COMPILER, "-c", ONE_FILE / "coalmine.c")
        self.call(*COMPILER, *LINKING, VECTORS, "coalmine.o", *words, "-o", "image")

    def boot(self, image="image", status=0):
        """All that the program printed."""
        done = self.call("qemu-system-arm", "-machine", "mps2-an385", "-display", "none", "-monitor",
                         "none", "-serial", "none", "-nic", "none", "-semihosting", "-kernel", image,
                         status=status)
        return done.stdout + "".join(line for line in done.stderr.splitlines(keepends=True)
                                     if not line.startswith("qemu-system-arm:"))
