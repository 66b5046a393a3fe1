"""Converting between an image's pixels and the level-shifted planes that are coded, a strip of rows at a time."""

import math
from collections.abc import Sequence

import numpy as np

from hwmodel.codecs.built_in import build_model, convert_colour, run_model
from hwmodel.codecs.jpeg2000.header import HEADROOM, Area, ComponentSize, Sizes, TileComponent, TileHeader, reduced
from hwmodel.codecs.jpeg2000.stages import model_of
from hwmodel.codecs.probe import Probe
from hwmodel.engines import batches
from hwmodel.fixed import Array
from hwmodel.images import pgx
from hwmodel.images.image import Component, Image
from hwmodel.images.tiles import from_blocks, to_blocks
from hwmodel.images.tiling import Grid
from hwmodel.model import Model

_STRIP_PIXELS = 1 << 20


def to_planes(samples: Array, header: TileHeader, probe: Probe | None) -> list[Array]:
    """Return the level-shifted plane of each component, with its extra fraction bits."""
    height, width, channels = samples.shape
    first = header.components[0]
    depth = first.size.depth
    half = np.int32(1 << depth - 1)
    if header.colour_transform:
        model = _transform(first, "")
        whole = np.empty((3, height, width), np.int32)
        grid = Grid.covering(samples.shape, (1, 1))
        for rows in batches(height, width, values=_STRIP_PIXELS):
            whole[:, rows] = run_model(model, probe, samples[rows] - half, grid=grid).T.reshape(3, -1, width)
        return list(whole)
    planes = [samples[..., 0]]
    if channels == 3:
        down, across = header.components[1].size.sampling
        ycbcr = convert_colour(samples, "rgb", "ycbcr", depth, probe)
        model = build_model("color.downsample", depth=depth, subsampling=f"{across}x{down}")
        blocks = run_model(model, probe, to_blocks(ycbcr[..., 1:], 8 * down, 8 * across))
        chroma = from_blocks(blocks.reshape(2, -1, 8, 8), -(-height // down), -(-width // across))
        planes = [ycbcr[..., 0], *np.moveaxis(chroma, 2, 0)]
    return [(plane - half) << first.extra for plane in planes]


def to_samples(planes: Sequence[Array], header: TileHeader, probe: Probe | None, is_picture: bool) -> None:
    """Undo the colour transform and the level shift, in place. `is_picture` says that the planes are whole."""
    transformed = 3 if header.colour_transform else 0
    if header.colour_transform and planes[0].size:
        model = _transform(header.components[0], "_inverse", headroom=HEADROOM)
        grid = Grid.covering((*planes[0].shape, 3), (1, 1)) if is_picture else None
        for rows in batches(*planes[0].shape, values=_STRIP_PIXELS):
            rgb = run_model(model, probe, np.dstack([plane[rows] for plane in planes[:3]]), grid=grid)
            for plane, values in zip(planes, rgb.T, strict=False):
                plane[rows] = values.reshape(-1, plane.shape[1])
    for index, (plane, component) in enumerate(zip(planes, header.components, strict=True)):
        frac = 0 if index < transformed else component.extra
        model = model_of("jpeg2000.range_limit", depth=component.size.depth, frac=frac, signed=component.size.signed)
        run_in_place(model, probe, plane)


def run_in_place(model: Model, probe: Probe | None, plane: Array, *settings: int) -> None:
    """Replace each value of a plane by what a model gives for it. `settings` are the model's further inputs."""
    for rows in batches(len(plane) if plane.size else 0, plane.shape[1], values=_STRIP_PIXELS):
        values = plane[rows].flatten()
        constant = (np.broadcast_to(setting, values.size) for setting in settings)
        plane[rows] = run_model(model, probe, values, *constant).reshape(-1, plane.shape[1])


def _transform(component: TileComponent, direction: str, **more: int) -> Model:
    depth = component.size.depth
    if component.coding.reversible:
        return model_of(f"color.rct{direction}", depth=depth, **more)
    return model_of(f"color.ict{direction}", depth=depth, frac=component.extra, const_frac=depth + 8, **more)


def to_image(components: Sequence[Component], sizes: Sizes, is_ycbcr: bool, probe: Probe | None) -> Image:
    """Return the first three components as RGB, or the first as grey, at the finest sampling among them."""
    shown = sizes.components[: 3 if len(components) >= 3 else 1]
    depth = max(size.depth for size in shown)
    step = math.gcd(*(size.sampling[0] for size in shown)), math.gcd(*(size.sampling[1] for size in shown))
    area = reduced(sizes.image, *step)
    samples = np.zeros((*map(len, area), len(shown)), np.uint8 if depth <= 8 else np.uint16)
    for index, size in enumerate(shown):
        if (plane := components[index].samples).size:
            if size.signed:
                plane = plane.astype(np.int32) + (1 << size.depth - 1)
            samples[..., index] = _repeated(plane, size, sizes.image, step)
    if is_ycbcr:
        samples = convert_colour(samples, "ycbcr", "rgb", depth, probe)
    notes = []
    if len(shown) < len(components):
        notes.append(f"the image has {len(shown)} of the {len(components)} components; {pgx.ADVICE}")
    if any(size.signed for size in shown):
        notes.append(f"half of their range is added to the signed samples; {pgx.ADVICE}")
    if any(size.depth < depth for size in shown):
        notes.append(f"the components differ in depth, and are not scaled; {pgx.ADVICE}")
    return Image.of(samples, (1 << depth) - 1, notes)


def _repeated(plane: Array, size: ComponentSize, image: Area, step: tuple[int, int]) -> Array:
    """Return a component with its samples repeated to fill a grid whose distance is `step`."""
    if size.sampling == step:
        return plane
    axes = zip(reduced(image, *step), step, size.sampling, reduced(image, *size.sampling), strict=True)
    down, across = (
        np.maximum(np.arange(axis.start, axis.stop) * fine // coarse - own.start, 0) for axis, fine, coarse, own in axes
    )
    return np.asarray(plane[down][:, across])
