"""The row-wise coder: a DCT of each piece of each row, one step for every coefficient, and zero runs."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from hwmodel.catalog.jpeg.dct1d import Scaling
from hwmodel.codecs.built_in import build_model, convert_colour, run_model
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
    """Yield the columns of the whole pieces, and then of the shorter last piece, each with its transform."""
    whole = width - width % settings.length
    for start, stop in ((0, whole), (whole, width)):
        if size := min(stop - start, settings.length):
            yield (
                slice(start, stop),
                build_model(name, size=size, scaling=settings.scaling, const_frac=depth + 10, **formats),
            )


def _run_with_step(name: str, values: Array, step: int, depth: int, frac: int, probe: Probe | None) -> Array:
    """Run the quantiser or the dequantiser `name` on every value, with one `step`.

    A 256-point DCT has twice the gain of an 8x8 one, so the model is built for one more bit of depth.
    """
    model = build_model(name, depth=depth + 1, shape=(1,), coefficient_frac=frac, step_bits=step.bit_length())
    return run_model(model, probe, values, np.broadcast_to(np.int32(step), values.size)).reshape(values.shape)


def levels(image: Image, settings: Settings, probe: Probe | None) -> Array:
    """Return the quantised coefficients, of shape (channels, height, width)."""
    depth = image.depth
    planes = np.moveaxis(convert_colour(image.samples, "rgb", settings.color, depth, probe), 2, 0)
    formats = {"sample_format": f"s{depth}/0", "coefficient_frac": _FRAC}
    parts = [
        run_model(model, probe, stages.centred(planes[..., columns], depth)).reshape(*planes.shape[:2], -1)
        for columns, model in _pieces("jpeg.fdct1d", settings, planes.shape[2], depth, **formats)
    ]
    return _run_with_step("jpeg.quantize", np.concatenate(parts, axis=2), settings.step, depth, _FRAC, probe)


def spectrum(levels: Array) -> Image:
    """Return a picture of the levels' magnitudes, on a logarithmic scale. Only a zero is black."""
    sizes = np.abs(np.moveaxis(levels, 0, 2), dtype=np.int32)
    heights = np.log1p(np.arange(sizes.max() + 1.0))
    return Image.of(np.rint(255 * heights / (heights[-1] or 1)).astype(np.uint8)[sizes], 255)


def write(image: Image, settings: Settings, probe: Probe | None) -> bytes:
    """Encode the image, and return the payload."""
    return stages.write_runs(levels(image, settings, probe), image.depth + 4, probe)


def read(reader: Reader, settings: Settings, shape: Shape, depth: int, probe: Probe | None) -> Array:
    """Decode the payload, and return the samples."""
    height, width, channels = shape
    coefficients = stages.read_runs(reader, (channels, height, width), depth + 4, probe)
    coefficients = _run_with_step("jpeg.dequantize", coefficients, settings.step, depth, 0, probe)
    parts = []
    for columns, model in _pieces("jpeg.idct1d", settings, width, depth, coefficient_format=f"s{depth + 5}/0"):
        samples = run_model(model, probe, coefficients[..., columns]).reshape(channels, height, -1)
        parts.append(stages.range_limit(samples, model.outputs["samples"].format.width, depth, probe))
    return convert_colour(np.moveaxis(np.concatenate(parts, axis=2), 0, 2), settings.color, "rgb", depth, probe)
