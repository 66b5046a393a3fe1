"""OpenJPEG's programs, as the oracle of the JPEG 2000 tests; and the pictures that those tests code."""

import re
import subprocess

import numpy as np

from hwmodel.images import pnm
from hwmodel.images.image import Image
from hwmodel.images.read import read_image
from tests.paths import CARD


class OpenJpeg:
    def __init__(self, folder):
        self.folder = folder

    def run(self, tool, source, data, target, flags):
        (self.folder / source).write_bytes(data)
        subprocess.run(
            [tool, "-i", source, "-o", target, *flags.split()], cwd=self.folder, check=True, capture_output=True
        )
        return self.folder / target

    def encode(self, image, flags="", end="j2k"):
        return self.run("opj_compress", "in.pnm", pnm.encode(image), f"out.{end}", flags).read_bytes()

    def decode(self, data, end="j2k"):
        return read_image(self.run("opj_decompress", f"in.{end}", data, "out.pnm", ""))

    def components(self, data, count):
        """Decode without any upsampling or conversion. The program takes three subsampled components for Y'CbCr."""
        self.run("opj_decompress", "in.j2k", data, "out.pgx", "")
        return [read_pgx(self.folder / f"out_{index}.pgx") for index in range(count)]


def read_pgx(path):
    head, _, body = path.read_bytes().partition(b"\n")
    sign, depth, width, height = re.fullmatch(rb"PG ML *([-+]?) *(\d+) (\d+) (\d+)\s*", head).groups()
    kind = f">{'i' if sign == b'-' else 'u'}{1 if int(depth) <= 8 else 2}"
    return np.frombuffer(body, kind).reshape(int(height), int(width))


def picture(height, width, channels=3, depth=8):
    """Part of the test card above, and random extremes below."""
    samples = read_image(CARD).samples[70 : 70 + height, 170 : 170 + width, :channels].astype(int) << depth - 8
    samples[height // 2 :] = np.random.default_rng(width).choice([0, 77, 2**depth - 1], samples[height // 2 :].shape)
    return Image.of(samples, 2**depth - 1)


def same(a, b):
    return a.samples.shape == b.samples.shape and (a.samples == b.samples).all()
