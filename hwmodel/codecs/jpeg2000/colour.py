"""Converting between an image's pixels and the level-shifted planes that are coded, a strip of rows at a time."""

import numpy as np

from hwmodel.codecs.built_in import build_model, convert_colour, run_model
from hwmodel.codecs.jpeg2000.geometry import Header, reduced
from hwmodel.codecs.probe import Probe
from hwmodel.engines import batches
from hwmodel.fixed import Array, Format, quantize
from hwmodel.images.tiles import from_blocks, to_blocks
from hwmodel.images.tiling import Grid
from hwmodel.model import Model

_STRIP_PIXELS = 1 << 20


def to_planes(samples: Array, header: Header, probe: Probe | None) -> list[Array]:
    """Return the level-shifted plane of each component, with the header's extra fraction bits."""
    height, width, channels = samples.shape
    half = np.int32(1 << header.depth - 1)
    if header.colour_transform:
        model = _transform(header, "")
        whole = np.empty((3, height, width), np.int32)
        grid = Grid.covering(samples.shape, (1, 1))
        for rows in batches(height, width, values=_STRIP_PIXELS):
            whole[:, rows] = run_model(model, probe, samples[rows] - half, grid=grid).T.reshape(3, -1, width)
        return list(whole)
    planes = [samples[..., 0]]
    if channels == 3:
        down, across = header.sampling[1]
        ycbcr = convert_colour(samples, "rgb", "ycbcr", header.depth, probe)
        model = build_model("color.downsample", depth=header.depth, subsampling=f"{across}x{down}")
        blocks = run_model(model, probe, to_blocks(ycbcr[..., 1:], 8 * down, 8 * across))
        chroma = from_blocks(blocks.reshape(2, -1, 8, 8), -(-height // down), -(-width // across))
        planes = [ycbcr[..., 0], *np.moveaxis(chroma, 2, 0)]
    return [(plane - half) << header.extra for plane in planes]


def to_pixels(planes: list[Array], header: Header, space: str, probe: Probe | None) -> Array:
    """Undo `to_planes`. If there is no colour transform, `space` says whether the planes are `rgb` or `ycbcr`."""
    depth = header.depth
    model = _transform(header, "_inverse") if header.colour_transform else None
    samples = np.empty((*map(len, header.image), len(planes)), np.uint16)
    given = Format(True, depth + 1 + header.extra, header.extra)
    for rows in batches(*samples.shape[:2], values=_STRIP_PIXELS):
        values = np.dstack([_repeated(plane, header, c, rows) for c, plane in enumerate(planes)])
        if model:
            values = run_model(model, probe, values, grid=Grid.covering(samples.shape, (1, 1))).reshape(values.shape)
        else:
            values = quantize(values, given, Format(True, depth), round="half_up", overflow="saturate")
        samples[rows] = values + np.int32(1 << depth - 1)
    return samples if model else convert_colour(samples, space, "rgb", depth, probe)


def _transform(header: Header, direction: str) -> Model:
    if header.reversible:
        return build_model(f"color.rct{direction}", depth=header.depth)
    return build_model(f"color.ict{direction}", depth=header.depth, frac=header.extra, const_frac=header.depth + 8)


def _repeated(plane: Array, header: Header, component: int, rows: slice) -> Array:
    """Return some rows of a component, with its samples repeated to the image's size."""
    if (sampling := header.sampling[component]) == (1, 1):
        return plane[rows]
    axes = zip(header.image, sampling, reduced(header.image, *sampling), strict=True)
    down, across = (np.maximum(np.arange(axis.start, axis.stop) // n - own.start, 0) for axis, n, own in axes)
    return np.asarray(plane[down[rows]][:, across])
