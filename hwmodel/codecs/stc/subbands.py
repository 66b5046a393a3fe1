"""The wavelet report's coder: bits shared out by variance, a Lloyd-Max quantiser for each band, and gzip."""

import gzip
import io
import math
import zlib
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from hwmodel.catalog.wavelet.design import Design
from hwmodel.catalog.wavelet.lloyd_max import MOST_VALUES
from hwmodel.catalog.wavelet.widths import formats
from hwmodel.codecs.built_in import build_model, convert_colour, run_model
from hwmodel.codecs.probe import Probe
from hwmodel.codecs.stc import stages
from hwmodel.codecs.stc.bit_allocation import allocate, find_codebook
from hwmodel.codecs.stc.payload import Reader, Shape
from hwmodel.codecs.stc.stages import Color
from hwmodel.codecs.wavelet import PlaneTransform
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array, Format
from hwmodel.images.image import Image
from hwmodel.model import Model
from hwmodel.model.parameters import settled


@dataclass(frozen=True)
class Settings:
    """The target, and the transform."""

    rate: Annotated[float, "bits a sample to share out, before gzip"] = 1.0
    wavelet: Literal["9/7", "5/3", "haar"] = "9/7"
    levels: Annotated[int, range(1, 9)] = 3
    color: Color = "rgb"

    def __post_init__(self) -> None:
        if not 0 < self.rate <= 16:
            raise HwmodelError(f"the rate must be above 0 and at most 16 bits a sample, not {self.rate}")

    def design(self, shape: tuple[int, ...], depth: int) -> Design:
        """Return the transform. It is orthonormal, so that an error weighs about the same in every band."""
        own = {"wavelet": self.wavelet, "levels": self.levels, "scaling": "orthonormal", "data_frac": 6}
        return settled(Design, {"shape": shape[:2], "depth": depth, **own})


def _quantiser(name: str, book: Array, format: Format) -> Model:
    return build_model(name, format=str(format), codebook=np.ldexp(book, -format.frac).tolist())


def _index_type(size: int) -> str:
    return "u1" if size <= 256 else ">u2"


def write(image: Image, settings: Settings, probe: Probe | None) -> bytes:
    """Encode the image, and return the payload."""
    depth = image.depth
    design = settings.design(image.samples.shape, depth)
    planes = np.moveaxis(convert_colour(image.samples, "rgb", settings.color, depth, probe), 2, 0)
    transform = PlaneTransform(design, inverse=False)
    mosaics = [transform(stages.centred(plane, depth)) for plane in planes]
    bands = [mosaic[band.region] for mosaic in mosaics for band in design.bands()]
    shares = allocate(np.array([band.var() for band in bands]), np.array([band.size for band in bands]), settings.rate)
    buffer = io.BytesIO()
    with gzip.GzipFile(fileobj=buffer, mode="wb", mtime=0) as file:
        for band, bits in zip(bands, shares, strict=True):
            book = find_codebook(band, round(2 ** min(bits, math.log2(MOST_VALUES))))
            file.write(len(book).to_bytes(2, "big") + book.astype(">i8").tobytes())
            if len(book) > 1:
                indices = run_model(_quantiser("dwt.lloyd_max", book, transform.format), probe, band)
                file.write(indices.astype(_index_type(len(book))).tobytes())
    return buffer.getvalue()


def _unzipped(data: bytes, most: int) -> Reader:
    stream = zlib.decompressobj(16 + zlib.MAX_WBITS)
    try:
        plain = stream.decompress(data, most + 1)
    except zlib.error:
        raise HwmodelError("the gzip stream is damaged; encode the image again") from None
    if not stream.eof or stream.unused_data:
        raise HwmodelError("the gzip stream is cut short, or too long for the image; encode the image again")
    return Reader(plain)


def _read_band(reader: Reader, count: int, format: Format) -> tuple[Array, Array]:
    """Read a band's codebook and its `count` indices. A codebook of one value needs no indices."""
    book = reader.array(int(reader.array(1, ">u2")[0]), ">i8")
    if not len(book) or book.min() < format.min or book.max() > format.max:
        raise HwmodelError(f"a codebook is empty, or has a value outside {format}; encode the image again")
    return book, reader.array(count if len(book) > 1 else 0, _index_type(len(book)))


def read(reader: Reader, settings: Settings, shape: Shape, depth: int, probe: Probe | None) -> Array:
    """Decode the payload, and return the samples."""
    design = settings.design(shape, depth)
    max_bytes = 2 * math.prod(shape) + shape[2] * len(design.bands()) * (2 + 8 * MOST_VALUES)
    plain = _unzipped(reader.take(), max_bytes)
    format = formats(design, True)["coefficients"]
    mosaic = np.empty(shape[:2], np.int64)
    bands = [mosaic[band.region] for band in design.bands()]
    channels = [[_read_band(plain, band.size, format) for band in bands] for _ in range(shape[2])]
    plain.finish()
    transform = PlaneTransform(design, inverse=True)
    planes = np.empty(shape, np.uint16)
    for channel, stored in enumerate(channels):
        for band, (book, indices) in zip(bands, stored, strict=True):
            if len(book) > 1:
                model = _quantiser("dwt.lloyd_max_inverse", book, format)
                band[:] = run_model(model, probe, indices.astype(np.uint16)).reshape(band.shape)
            else:
                band[:] = book[0]
        planes[..., channel] = transform(mosaic) + (1 << depth - 1)
    return convert_colour(planes, settings.color, "rgb", depth, probe)
