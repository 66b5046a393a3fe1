import os
import subprocess
import tempfile
from pathlib import Path

import apytypes
import numpy as np

import hwmodel as hw
from hwmodel.catalog.jpeg import butterflies
from hwmodel.codecs import jpeg
from hwmodel.images import pnm
from hwmodel.images.image import Image
from hwmodel.images.tiles import to_blocks
from tests.benchmarks.race import Race, frame

FLOW = butterflies.FORWARD["loeffler"]
CONSTANTS = [round(c * 2**13) for c in FLOW.constants]


def numpy_pass(x, axis, up, shift):
    ys = FLOW.apply(x, lambda i, operand: operand * CONSTANTS[i])
    return np.stack([up(y) if k % 4 == 0 else (y + (1 << shift - 1)) >> shift for k, y in enumerate(ys)], axis)


def plain_fdct(blocks):
    """The same flow on whole arrays of NumPy's usual integers."""
    rows = numpy_pass(np.moveaxis(blocks.astype(int), 2, 0), 2, lambda y: y << 2, 11)
    return numpy_pass(np.moveaxis(rows, 1, 0), 1, lambda y: (y + 2) >> 2, 15)


def tuned_fdct(blocks):
    """In 32 bits, with the blocks on the last axis, so that every operand is contiguous; and the result left so."""
    rows = numpy_pass(np.ascontiguousarray(blocks.T, np.int32), 1, lambda y: y << 2, 11)
    return numpy_pass(rows, 1, lambda y: (y + 2) >> 2, 15).T


def apytypes_fdct(blocks):
    constants = [apytypes.APyFixed(c % 2**16, bits=16, frac_bits=13) for c in CONSTANTS]

    def one_pass(x, **format):
        ys = FLOW.apply(x, lambda i, operand: operand * constants[i])
        return [y.cast(**format, quantization=apytypes.QuantizationMode.RND) for y in ys]

    samples = apytypes.APyFixedArray.from_float(np.ascontiguousarray(blocks.T, float), bits=8, frac_bits=0)
    rows = one_pass([samples[i] for i in range(8)], bits=13, frac_bits=2)
    columns = [one_pass([row[i] for i in range(8)], bits=14, frac_bits=0) for row in rows]
    return np.array([[y.to_numpy() for y in column] for column in columns]).T


def fdct(peer):
    blocks, model = to_blocks(frame()[..., :1], 8, 8)[0].astype(np.int16) - 128, hw.build("jpeg.fdct")
    return lambda: model.run({"samples": blocks}, threads=1)["coefficients"], lambda: peer(blocks), np.array_equal


def scalar_libjpeg(program, data, *flags):
    """Return a job that runs one of libjpeg-turbo's programs on a file of this data."""
    folder = tempfile.TemporaryDirectory()
    Path(folder.name, "input").write_bytes(data)

    def job():
        command = [program, "-dct", "int", *flags, Path(folder.name, "input")]
        return subprocess.check_output(command, env=os.environ | {"JSIMD_FORCENONE": "1"})

    return job


def encode():
    image = Image.of(frame(), 255)
    return lambda: jpeg.encode(image, {}), scalar_libjpeg("cjpeg", pnm.encode(image), "-baseline"), bytes.__eq__


def decode():
    data = jpeg.encode(Image.of(frame(), 255), {})
    return lambda: jpeg.decode(data, {}), scalar_libjpeg("djpeg", data), lambda ours, theirs: pnm.encode(ours) == theirs


RACES = [
    Race("jpeg.fdct, a 3840x2160 plane, against APyTypes", 12, lambda: fdct(apytypes_fdct)),
    Race("jpeg.fdct, a 3840x2160 plane, against plain NumPy", 4, lambda: fdct(plain_fdct)),
    Race("jpeg.fdct, a 3840x2160 plane, against tuned NumPy", 1, lambda: fdct(tuned_fdct)),
    Race("JPEG encode, 3840x2160 at 4:2:0, against cjpeg without SIMD", 1, encode),
    Race("JPEG decode, 3840x2160 at 4:2:0, against djpeg without SIMD", 0.75, decode),
]
