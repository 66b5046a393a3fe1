"""Whole commands, from the start of Python to its exit, against the first release."""

import functools
import subprocess
import sys
import tempfile
from pathlib import Path

from hwmodel.codecs import jpeg
from hwmodel.images import pnm
from hwmodel.images.image import Image
from tests.benchmarks.race import Race, frame
from tests.benchmarks.search import released_source
from tests.paths import ROOT


def on_the_frame(command, given, written):
    """Return the jobs of both versions. They must print the same text, and write the same file."""
    image, folder = Image.of(frame(), 255), tempfile.TemporaryDirectory()
    Path(folder.name, "frame.ppm").write_bytes(pnm.encode(image))
    Path(folder.name, "frame.jpg").write_bytes(jpeg.encode(image, {}))

    def job(source):
        output = Path(folder.name, written)
        words = [command, Path(folder.name, given), output]
        text = subprocess.check_output([sys.executable, "-m", "hwmodel", *words], cwd=source)
        return text, output.read_bytes()

    return functools.partial(job, ROOT), functools.partial(job, released_source()), tuple.__eq__


RACES = [
    Race(
        "the command encode, 3840x2160 from PPM to JPEG, against the release",
        2,
        lambda: on_the_frame("encode", "frame.ppm", "out.jpg"),
    ),
    Race(
        "the command decode, 3840x2160 from JPEG to PPM, against the release",
        1.5,
        lambda: on_the_frame("decode", "frame.jpg", "out.ppm"),
    ),
]
