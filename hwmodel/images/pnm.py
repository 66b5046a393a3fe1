"""PBM, PGM and PPM, plain or binary, with any maxval. Pillow stretches their samples, so it is not used."""

import re

import numpy as np

from hwmodel.errors import HwmodelError
from hwmodel.images.image import FIRST_NOTE, Image, require_size

_NUMBER = rb"(?:\s|#[^\r\n]*+)++(\d{1,10})"
_HEADER = re.compile(rb"P(?:[14]%s%s|[2356]%s%s%s)(?:#[^\r\n]*+)?\s" % ((_NUMBER,) * 5))


def decode(data: bytes) -> Image:
    """The file's first image. A bitmap's black, stored as 1, becomes 0."""
    if not (header := _HEADER.match(data)):
        raise HwmodelError("the header must give a width, a height and a maxval; export the image again")
    kind = data[1] - ord("0")
    width, height, maxval = [*(int(number) for number in header.groups() if number), 1][:3]
    require_size(width, height)
    if not 1 <= maxval <= 65535:
        raise HwmodelError(f"maxval must be from 1 to 65535, not {maxval}; correct the header")
    shape = (height, width, 3 if kind in (3, 6) else 1)
    count, body, notes = height * width * shape[2], data[header.end() :], []
    if kind <= 3:
        text = re.sub(rb"#[^\r\n]*", b"", body)
        words = re.findall(rb"\S" if kind == 1 else rb"\S+", text)
        for i, word in enumerate(words):
            if not word.isdigit() or len(word) > 9 or int(word) > maxval:
                row, column = divmod(i // shape[2], width)
                raise HwmodelError(
                    f"samples must be decimal numbers from 0 to {maxval}, but row {row}, column {column} "
                    f"holds {word[:20].decode('latin-1')!r}; correct it"
                )
        if len(words) != count:
            raise HwmodelError(
                f"the header promises {count:,} samples, but the file has {len(words):,}; export the image again"
            )
        samples = np.array([int(word) for word in words])
    else:
        dtype = np.dtype(">u2" if maxval > 255 else "u1")
        needed = height * -(-width // 8) if kind == 4 else count * dtype.itemsize
        rest = body[needed:]
        if len(body) < needed:
            raise HwmodelError(f"cut short: {len(body):,} of {needed:,} bytes of samples; copy the file again")
        if rest.lstrip()[:1] == b"P":
            notes.append(FIRST_NOTE)
        elif rest.strip() or (rest and header[0].endswith(b"\r") and body.startswith(b"\n")):
            raise HwmodelError(
                f"the header promises {needed:,} bytes of samples, but the file has {len(body):,}; "
                "correct the header, or write and copy the file in binary mode"
            )
        samples = np.frombuffer(body, dtype, needed // dtype.itemsize)
        if kind == 4:
            samples = np.unpackbits(samples.reshape(height, -1), axis=1, count=width)
    if kind in (1, 4):
        samples = samples ^ 1
        notes.append("a bitmap stores black as 1; the samples are inverted, so that 0 is black")
    return Image.of(samples.reshape(shape), maxval, notes, cure="correct the maxval or the byte order")


def encode(image: Image) -> bytes:
    """A binary PGM or PPM."""
    height, width, channels = image.samples.shape
    header = f"P{5 if channels == 1 else 6}\n{width} {height}\n{image.maxval}\n".encode()
    return header + image.samples.astype(">u2" if image.maxval > 255 else "u1").tobytes()
