"""How the commands scale: with vectors, with threads, with processes, and down to their start-up."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import hwmodel as hw
from hwmodel.images.tiles import to_blocks
from tests.benchmarks.race import CORES, frame, seconds

HWMODEL = [sys.executable, "-m", "hwmodel"]
# A child's peak starts from its parent's, so a small process starts the command.
METER = """
import os, subprocess, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL).pid, 0)
print(os.waitstatus_to_exitcode(status), time.perf_counter() - start, usage.ru_maxrss / 1024)
"""


def metered(command, folder, status=0):
    """Seconds, and peak MiB."""
    code, *figures = subprocess.check_output([sys.executable, "-S", "-c", METER, *command], cwd=folder).split()
    if int(code) != status:
        raise SystemExit(f"{command}: exit status {code}")
    return tuple(map(float, figures))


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
            (time, memory), (more_time, more_memory) = small[name], large[name]
            text = f"{self.title}, {name}: {time:.1f} to {more_time:.1f} s, {more_time / time:.1f} times (limit 12); "
            text += f"{memory:.0f} to {more_memory:.0f} MiB, {more_memory / memory:.2f} times (limit 1.5)"
            results.append(verdict(more_time <= 12 * time and more_memory < 1.5 * memory, text))
        return all(results)

    def figures(self, count):
        with tempfile.TemporaryDirectory() as folder:

            def run(words, status=0):
                return metered([*HWMODEL, *words.split()], folder, status)

            found = {"vectors": run(f"vectors {self.model} --count {count} -o pack")}
            run(f"vectors {self.model} --count {count} --format dec -o copies")
            found["check of hex"] = run(f"check pack {self.port}=copies/{self.port}.hex")
            found["check of decimal"] = run(f"check pack {self.port}=copies/{self.port}.dec")
            with Path(folder, "copies", f"{self.port}.hex").open("r+b") as dump:
                dump.seek(-2, os.SEEK_END)
                digit = b"1" if dump.read(1) == b"0" else b"0"
                dump.seek(-2, os.SEEK_END)
                dump.write(digit)
            found["check that fails"] = run(f"check pack {self.port}=copies/{self.port}.hex", 1)
            return found | {"regress": run("regress pack")}


class StartUp(NamedTuple):
    title: str

    def run(self):
        with tempfile.TemporaryDirectory() as folder:
            metered([*HWMODEL, "vectors", "st.decode", "--no-aim", "-o", "pack"], folder)
            Path(folder, "dump.txt").write_bytes(Path(folder, "pack/pixels.hex").read_bytes())
            commands = [*HWMODEL, *self.title.split()[1:]], [sys.executable, "-c", "import numpy"]
            rounds = [[metered(command, folder)[0] for command in commands] for _ in range(15)]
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


def threads(name, side, shift):
    model = hw.build(name)
    inputs = {next(iter(model.inputs)): to_blocks(frame(), side, side).reshape(-1, side, side).astype("i2") - shift}
    return lambda count: model.run(inputs, engine="fast", threads=count)


def processes(words):
    return lambda count: metered([*HWMODEL, *words.split(), "--jobs", str(count)], ".")


SCALES = [
    Streaming("streaming jpeg.fdct", "jpeg.fdct", "coefficients", 50_000),
    Streaming("streaming st.decode", "st.decode --no-aim", "pixels", 200_000),
    *(StartUp(f"start-up {words}") for words in ("--help", "list", "check pack pixels=dump.txt")),
    Doubling("two threads, st.encode", 1.6, 9, lambda: threads("st.encode", 4, 0)),
    Doubling("two threads, jpeg.fdct", 1.6, 9, lambda: threads("jpeg.fdct", 8, 128)),
    Doubling("two processes, sweep", 1, 1, lambda: processes("sweep jpeg.fdct -pconst_frac=6..21 -pdepth=8..12")),
    Doubling("two processes, search", 1, 1, lambda: processes("search jpeg.idct --effort 500")),
]
