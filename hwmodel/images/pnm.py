"""PBM, PGM and PPM, plain or binary, with any maxval. Pillow stretches their samples, so it is not used."""

import math
import re

import numpy as np

from hwmodel.errors import HwmodelError
from hwmodel.fixed.raw import Array, first_outside
from hwmodel.images.image import FIRST_NOTE, Image, require_size

_NUMBER = rb"(?:\s|#[^\r\n]*+)++(\d{1,10})"
_HEADER = re.compile(rb"P(?:[14]%s%s|[2356]%s%s%s)(?:#[^\r\n]*+)?\s" % ((_NUMBER,) * 5))
_NOT_A_SAMPLE = re.compile(rb"[^\d\s]|\d{10}")


def decode(data: bytes) -> Image:
    """Return the file's first image. A bitmap's black, stored as 1, becomes 0."""
    if not (header := _HEADER.match(data)):
        raise HwmodelError("the header must give a width, a height and a maxval; export the image again")
    kind = data[1] - ord("0")
    width, height, *rest = (int(number) for number in header.groups() if number)
    maxval = rest[0] if rest else 1  # A bitmap's header has none.
    require_size(width, height)
    if not 1 <= maxval <= 65535:
        raise HwmodelError(f"maxval must be from 1 to 65535, not {maxval}; correct the header")
    shape = (height, width, 3 if kind in (3, 6) else 1)
    body = memoryview(data)[header.end() :]
    is_bitmap = kind in (1, 4)
    notes: list[str] = []
    if kind <= 3:
        samples = _plain(bytes(body), shape, maxval, is_bitmap)
    else:
        crlf = header[0].endswith(b"\r") and bytes(body[:1]) == b"\n"
        samples, notes = _binary(body, shape, maxval, is_bitmap, crlf)
    if is_bitmap:
        samples = samples ^ 1
        notes.append("a bitmap stores black as 1; the samples are inverted, so that 0 is black")
    return Image.of(samples.reshape(shape), maxval, notes, cure="correct the maxval or the byte order")


def _plain(body: bytes, shape: tuple[int, int, int], maxval: int, bitmap: bool) -> Array:
    text = re.sub(rb"#[^\r\n]*", b"", body)
    if bitmap:  # Its digits need no spaces between them.
        text = np.insert(np.frombuffer(text, np.uint8)[:, None], 1, ord(" "), axis=1).tobytes()
    malformed = _NOT_A_SAMPLE.search(text)
    valid = text[: malformed.start()].rstrip(b"0123456789") if malformed else text
    samples = np.fromstring(valid.strip(), np.int32, sep=" ")
    too_large = first_outside(samples, 0, maxval)
    if too_large or malformed:
        if too_large:
            index = too_large[0]
            word = str(samples[index])
        else:
            index = len(samples)
            word = text[len(valid) :][:20].split()[0].decode("latin-1")
        row, column = divmod(index // shape[2], shape[1])
        raise HwmodelError(
            f"samples must be decimal numbers from 0 to {maxval}, but row {row}, column {column} "
            f"holds {word!r}; correct it"
        )
    if len(samples) != math.prod(shape):
        raise HwmodelError(
            f"the header promises {math.prod(shape):,} samples, but the file has {len(samples):,}; "
            "export the image again"
        )
    return samples


def _binary(
    body: memoryview, shape: tuple[int, int, int], maxval: int, bitmap: bool, crlf: bool
) -> tuple[Array, list[str]]:
    """Return the samples and any notes. `crlf` says that the header ends in CR LF, a sign of a copy in text mode."""
    dtype = np.dtype(">u2" if maxval > 255 else "u1")
    count = shape[0] * -(-shape[1] // 8) if bitmap else math.prod(shape)
    if len(body) < (needed := count * dtype.itemsize):
        raise HwmodelError(f"cut short: {len(body):,} of {needed:,} bytes of samples; copy the file again")
    following = bytes(body[needed:]).lstrip()[:1]
    if following != b"P" and (following or (crlf and len(body) > needed)):
        raise HwmodelError(
            f"the header promises {needed:,} bytes of samples, but the file has {len(body):,}; "
            "correct the header, or write and copy the file in binary mode"
        )
    samples = np.frombuffer(body, dtype, count)
    if bitmap:
        samples = np.unpackbits(samples.reshape(shape[0], -1), axis=1, count=shape[1])
    return samples, [FIRST_NOTE] if following else []


def encode(image: Image) -> bytes:
    """Return a binary PGM or PPM."""
    height, width, channels = image.samples.shape
    header = f"P{5 if channels == 1 else 6}\n{width} {height}\n{image.maxval}\n".encode()
    return header + image.samples.astype(">u2" if image.maxval > 255 else "u1").tobytes()
