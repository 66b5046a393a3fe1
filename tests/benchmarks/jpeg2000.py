import subprocess
import tempfile
from pathlib import Path

import numpy as np

from hwmodel.codecs import jpeg2000
from hwmodel.images import pnm
from hwmodel.images.image import Image
from tests.benchmarks.race import Race, frame


def quarter():
    return Image.of(frame()[:1080, :1920].copy(), 255)


def openjpeg(program, source, data, target):
    """Return a function that runs the program, and returns the file that it writes."""
    folder = tempfile.TemporaryDirectory()
    Path(folder.name, source).write_bytes(data)

    def run():
        subprocess.run([program, "-i", source, "-o", target], cwd=folder.name, check=True, capture_output=True)
        return Path(folder.name, target).read_bytes()

    return run


def encoding():
    image = quarter()
    peer = openjpeg("opj_compress", "in.ppm", pnm.encode(image), "out.j2k")
    return lambda: jpeg2000.encode(image, {}), peer, lambda ours, theirs: abs(len(ours) / len(theirs) - 1) < 0.01


def decoding():
    data = jpeg2000.encode(quarter(), {})
    peer = openjpeg("opj_decompress", "in.j2k", data, "out.ppm")
    return (
        lambda: jpeg2000.decode(data, {}),
        peer,
        lambda ours, theirs: np.array_equal(ours.samples, pnm.decode(theirs).samples),
    )


RACES = [
    Race("JPEG 2000 lossless, 1920x1080 RGB, against opj_compress", 1, encoding),
    Race("JPEG 2000 decoding of that file, against opj_decompress", 0.5, decoding),
]
