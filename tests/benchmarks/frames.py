"""`hwmodel encode` and `decode` on a 3840x2160 RGB image, against a limit on memory. It needs Linux's /proc."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from hwmodel.catalog.color.sampling import RATIOS
from hwmodel.codecs.stc.methods import PROFILES
from hwmodel.images.image import Image
from hwmodel.images.write import write_image
from tests.benchmarks.race import frame

LIMIT = 10**9
# VmHWM starts afresh at exec. ru_maxrss does not: it would give the parent's peak, if that were greater.
WATCHED = """
import atexit, pathlib, runpy
atexit.register(lambda: pathlib.Path("status").write_text(pathlib.Path("/proc/self/status").read_text()))
runpy.run_module("hwmodel", run_name="__main__")
"""


def peak(folder, *words, status=0):
    """The most bytes that the command holds in memory."""
    done = subprocess.run([sys.executable, "-c", WATCHED, *words], cwd=folder, stdout=subprocess.DEVNULL)
    if done.returncode != status:
        raise SystemExit(f"{' '.join(words)}: exit status {done.returncode}")
    return 1024 * int(Path(folder, "status").read_text().partition("VmHWM:")[2].split()[0])


class Frame(NamedTuple):
    """A codec, by its extension, and its parameters."""

    extension: str
    parameters: str

    @property
    def title(self):
        return f"memory, {self.extension} {self.parameters}".strip()

    def run(self):
        file = f"frame{self.extension}"
        with tempfile.TemporaryDirectory() as folder:
            write_image(Path(folder, "frame.ppm"), Image.of(frame(), 255))
            start = time.perf_counter()
            encode = peak(folder, "encode", "frame.ppm", file, *(f"-p{pair}" for pair in self.parameters.split()))
            taken = time.perf_counter() - start
            decode = peak(folder, "decode", file, "decoded.ppm")
        met = max(encode, decode) < LIMIT
        print(
            f"{'ok  ' if met else 'MISS'} {self.title}: encode {encode / 1e6:.0f} MB in {taken:.0f} s, "
            f"decode {decode / 1e6:.0f} MB (limit {LIMIT / 1e6:.0f})",
            flush=True,
        )
        return met


FRAMES = [
    *(Frame(".stc", f"profile={profile}") for profile in PROFILES),
    *(Frame(".jpg", f"subsampling={ratio}") for ratio in RATIOS),
    Frame(".jpg", "subsampling=4:4:4 quality=100 optimize=true"),
    *(Frame(extension, rate) for extension in (".j2k", ".jp2") for rate in ("", "rate=1")),
    *(Frame(".j2k", f"block=4x4 {rate}") for rate in ("", "rate=1")),
    Frame(".jp2", "rate=1 subsampling=4:2:0"),
]
