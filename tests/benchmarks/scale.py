"""How the commands scale: with vectors, with threads, with processes, and down to their start-up."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

import hwmodel as hw
from hwmodel.images.tiles import to_blocks
from tests.benchmarks.frames import peak
from tests.benchmarks.race import CORES, frame, seconds

HWMODEL = [sys.executable, "-m", "hwmodel"]


def metered(words, folder, status=0):
    """A command's seconds, and its peak in MiB."""
    start = time.perf_counter()
    memory = peak(folder, *words.split(), status=status)
    return time.perf_counter() - start, memory / 2**20


def run(command, folder="."):
    subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)


def verdict(met, text):
    print(f"{'ok  ' if met else 'MISS'} {text}", flush=True)
    return met


class Streaming(NamedTuple):
    """`vectors`, `check` and `regress` on `count` random vectors, and on ten times as many."""

    title: str
    model: str
    port: str
    count: int

    def run(self):
        small, large = self.figures(self.count), self.figures(10 * self.count)
        results = []
        for name in small:
            (taken, memory), (more_time, more_memory) = small[name], large[name]
            text = f"{self.title}, {name}: {taken:.1f} to {more_time:.1f} s, {more_time / taken:.1f} times (limit 12); "
            text += f"{memory:.0f} to {more_memory:.0f} MiB, {more_memory / memory:.2f} times (limit 1.5)"
            results.append(verdict(more_time <= 12 * taken and more_memory < 1.5 * memory, text))
        return all(results)

    def figures(self, count):
        with tempfile.TemporaryDirectory() as folder:
            found = {"vectors": metered(f"vectors {self.model} --count {count} -o pack", folder)}
            metered(f"vectors {self.model} --count {count} --format dec -o copies", folder)
            found["check of hex"] = metered(f"check pack {self.port}=copies/{self.port}.hex", folder)
            found["check of decimal"] = metered(f"check pack {self.port}=copies/{self.port}.dec", folder)
            with Path(folder, "copies", f"{self.port}.hex").open("r+b") as dump:
                dump.seek(-2, os.SEEK_END)
                digit = b"1" if dump.read(1) == b"0" else b"0"
                dump.seek(-2, os.SEEK_END)
                dump.write(digit)
            found["check that fails"] = metered(f"check pack {self.port}=copies/{self.port}.hex", folder, 1)
            return found | {"regress": metered("regress pack", folder)}


class StartUp(NamedTuple):
    title: str

    def run(self):
        with tempfile.TemporaryDirectory() as folder:
            run([*HWMODEL, "vectors", "st.decode", "--no-aim", "-o", "pack"], folder)
            Path(folder, "dump.txt").write_bytes(Path(folder, "pack/pixels.hex").read_bytes())
            commands = [*HWMODEL, *self.title.split()[1:]], [sys.executable, "-c", "import numpy"]
            rounds = [[seconds(lambda c=command: run(c, folder)) for command in commands] for _ in range(15)]
        mine, theirs = map(min, zip(*rounds, strict=True))
        text = f"{self.title}: {mine:.3f} s against {theirs:.3f} s to import NumPy, {mine / theirs:.2f} times (limit 3)"
        return verdict(mine <= 3 * theirs, text)


class Doubling(NamedTuple):
    """`prepare` gives a job that takes a count of threads or processes."""

    title: str
    least_ratio: float
    rounds: int
    prepare: object

    def run(self):
        pinned = os.sched_getaffinity(0)
        os.sched_setaffinity(0, CORES)
        job = self.prepare()
        job(1)
        rounds = [[seconds(lambda n=n: job(n)) for n in (1, 2)] for _ in range(self.rounds)]
        os.sched_setaffinity(0, pinned)
        one, two = map(min, zip(*rounds, strict=True))
        text = f"{self.title}: {one:.3f} s and {two:.3f} s, {one / two:.2f} times as fast (target {self.least_ratio})"
        return verdict(one / two >= self.least_ratio, text)


def threads(name):
    model = hw.build(name)
    (port,) = model.inputs.values()
    blocks = to_blocks(frame(), *port.shape[:2])
    blocks = (np.moveaxis(blocks, 0, -1) if len(port.shape) == 3 else blocks).reshape(-1, *port.shape)
    samples = (blocks ^ 128).view(np.int8) if port.format.signed else blocks
    return lambda count: model.run({port.name: samples}, engine="fast", threads=count)


def processes(words):
    return lambda count: run([*HWMODEL, *words.split(), "--jobs", str(count)])


THREADED = ("st.encode128", "st.encode", "dwt.forward", "jpeg.fdct")
SCALES = [
    Streaming("streaming jpeg.fdct", "jpeg.fdct", "coefficients", 50_000),
    Streaming("streaming st.decode", "st.decode --no-aim", "pixels", 200_000),
    *(StartUp(f"start-up {words}") for words in ("--help", "list", "check pack pixels=dump.txt")),
    *(Doubling(f"two threads, {name}", 1.6, 25, lambda name=name: threads(name)) for name in THREADED),
    Doubling("two processes, sweep", 1, 1, lambda: processes("sweep jpeg.fdct -pconst_frac=6..21 -pdepth=8..12")),
    Doubling("two processes, search", 1, 1, lambda: processes("search jpeg.idct --effort 500")),
]
