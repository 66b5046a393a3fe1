"""The row-wise coder: a DCT of each piece of each row, one step for every coefficient, and zero runs."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from hwmodel.catalog.jpeg.dct1d import Scaling
from hwmodel.codecs.built_in import built, converted, through
from hwmodel.codecs.probe import Probe
from hwmodel.codecs.stc import stages
from hwmodel.codecs.stc.payload import Reader, Shape
from hwmodel.codecs.stc.stages import Color
from hwmodel.fixed import Array
from hwmodel.images.image import Image
from hwmodel.model import Model

_FRAC = 3


@dataclass(frozen=True)
class Settings:
    """The step, and the transform that it applies to."""

    step: Annotated[int, range(1, 1 << 16)] = 16
    length: Annotated[int, range(1, 257), "samples in a piece of a row; the last piece may have fewer"] = 256
    scaling: Scaling = "orthonormal"
    color: Color = "rgb"


def _pieces(name: str, settings: Settings, width: int, depth: int, **formats: object) -> Iterator[tuple[slice, Model]]:
    """The columns of the whole pieces and of the last one, each with its transform."""
    whole = width - width % settings.length
    for start, stop in ((0, whole), (whole, width)):
        if size := min(stop - start, settings.length):
            yield slice(start, stop), built(name, size=size, scaling=settings.scaling, const_frac=depth + 10, **formats)


def _stepped(name: str, values: Array, step: int, depth: int, frac: int, probe: Probe | None) -> Array:
    """256 points gain twice what an 8x8 block does, so the quantiser is that of one more bit."""
    model = built(name, depth=depth + 1, shape=(1,), coefficient_frac=frac, step_bits=step.bit_length())
    return through(model, probe, values, np.broadcast_to(np.int32(step), values.size)).reshape(values.shape)


def levels(image: Image, settings: Settings, probe: Probe | None) -> Array:
    """The quantised coefficients, of shape (channels, height, width)."""
    depth = image.depth
    planes = np.moveaxis(converted(image.samples, "rgb", settings.color, depth, probe), 2, 0)
    formats = {"sample_format": f"s{depth}/0", "coefficient_frac": _FRAC}
    parts = [
        through(model, probe, stages.centred(planes[..., columns], depth)).reshape(*planes.shape[:2], -1)
        for columns, model in _pieces("jpeg.fdct1d", settings, planes.shape[2], depth, **formats)
    ]
    return _stepped("jpeg.quantize", np.concatenate(parts, axis=2), settings.step, depth, _FRAC, probe)


def spectrum(levels: Array) -> Image:
    """A picture of the levels' magnitudes, on a logarithmic scale. Only a zero is black."""
    sizes = np.abs(np.moveaxis(levels, 0, 2), dtype=np.int32)
    heights = np.log1p(np.arange(sizes.max() + 1.0))
    return Image.of(np.rint(255 * heights / (heights[-1] or 1)).astype(np.uint8)[sizes], 255)


def write(image: Image, settings: Settings, probe: Probe | None) -> bytes:
    """The payload."""
    return stages.write_runs(levels(image, settings, probe), image.depth + 4, probe)


def read(reader: Reader, settings: Settings, shape: Shape, depth: int, probe: Probe | None) -> Array:
    """The samples."""
    height, width, channels = shape
    coefficients = stages.read_runs(reader, (channels, height, width), depth + 4, probe)
    coefficients, parts = _stepped("jpeg.dequantize", coefficients, settings.step, depth, 0, probe), []
    for columns, model in _pieces("jpeg.idct1d", settings, width, depth, coefficient_format=f"s{depth + 5}/0"):
        samples = through(model, probe, coefficients[..., columns]).reshape(channels, height, -1)
        parts.append(stages.limited(samples, model.outputs["samples"].format.width, depth, probe))
    return converted(np.moveaxis(np.concatenate(parts, axis=2), 0, 2), settings.color, "rgb", depth, probe)
