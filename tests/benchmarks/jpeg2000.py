import subprocess
import tempfile
from pathlib import Path

from hwmodel.codecs import jpeg2000
from hwmodel.images import pnm
from hwmodel.images.image import Image
from tests.benchmarks.race import Race, frame


def lossless():
    image, folder = Image.of(frame()[:1080, :1920].copy(), 255), tempfile.TemporaryDirectory()
    Path(folder.name, "in.ppm").write_bytes(pnm.encode(image))

    def openjpeg():
        subprocess.run(
            ["opj_compress", "-i", "in.ppm", "-o", "out.j2k"], cwd=folder.name, check=True, capture_output=True
        )
        return Path(folder.name, "out.j2k").read_bytes()

    return lambda: jpeg2000.encode(image, {}), openjpeg, lambda ours, theirs: abs(len(ours) / len(theirs) - 1) < 0.01


RACES = [Race("JPEG 2000 lossless, 1920x1080 RGB, against opj_compress", 1 / 2.5, lossless)]
