"""Vectors from an image: its blocks, cut to the shape of a model's input."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from hwmodel.errors import HwmodelError
from hwmodel.images.image import Image
from hwmodel.images.tiles import to_blocks
from hwmodel.images.tiling import Grid, Tiling, channel_tilings
from hwmodel.model import Model, Port
from hwmodel.model.ragged import Ragged
from hwmodel.spelling import option
from hwmodel.stimulus.batches import Batch, VectorSource, evenly, parts, through_source


class ImageInputs(NamedTuple):
    """All the `inputs` that an image gives, and the `pictures` that they make up, if that is known."""

    inputs: dict[str, Any]
    pictures: Sequence[Tiling] = ()


class _Cut(NamedTuple):
    """An image's `blocks`, and the function that turns any batch of them into the model's inputs.

    The `pictures` apply only if every block was kept.
    """

    blocks: Batch
    to_inputs: Callable[[Batch], Batch]
    pictures: Sequence[Tiling]


class ImageFeed(NamedTuple):
    """A model's own function from an image to its `inputs`. `remark` follows the image's name in a report."""

    inputs: Callable[[Image], ImageInputs]
    remark: str


FeedFinder = Callable[[Model], ImageFeed | None]


def image_batch(model: Model, image: Image, name: str, cap: int | None, feed_of: FeedFinder) -> Batch:
    """Return the distinct blocks, sampled evenly down to `cap`; with no cap, every block in order.

    `feed_of` gives the image feed of the model, or of its source, if it has one.
    """
    blocks, to_inputs, _ = _cut(model, image, name, cap, feed_of)
    return to_inputs(blocks)


def image_source(model: Model, image: Image, name: str, cap: int | None, feed_of: FeedFinder) -> VectorSource:
    """Return the same vectors as a source. They stay as narrow as the image's samples until they are needed."""
    blocks, to_inputs, pictures = _cut(model, image, name, cap, feed_of)
    runs = parts(blocks.inputs, model.inputs.values())
    purpose = to_inputs(blocks.at(slice(1))).purpose
    named = [picture.of_image(name) for picture in pictures] if cap is None else []
    return VectorSource(purpose, (to_inputs(Batch("", run)).inputs for run in runs), named)


def _cut(model: Model, image: Image, name: str, cap: int | None, feed_of: FeedFinder) -> _Cut:
    if feed := feed_of(model):
        inputs, pictures = feed.inputs(image)
        return _Cut(_sampled(Batch(name, inputs), cap, feed.remark), lambda some: some, pictures)
    if source := model.source_model():
        blocks, to_source, pictures = _cut(source, image, name, cap, feed_of)
        return _Cut(blocks, lambda some: through_source(model, source, to_source(some)), pictures)
    if len(model.inputs) != 1:
        raise HwmodelError(
            f"an image feeds one input, and {model.name} has {len(model.inputs)}; "
            "declare how it gets them, with @hw.datapath(source=...) or @hw.datapath(image_feed=...)"
        )
    (port,) = model.inputs.values()
    require_depth(model, port, image)
    level_shift = port.format.min
    remark = f", less {-level_shift}" if level_shift else ""

    def to_inputs(blocks: Batch) -> Batch:
        return Batch(blocks.purpose, model.accept({port.name: blocks.inputs[port.name].astype(np.int32) + level_shift}))

    inputs, pictures = _blocks(port, image)
    return _Cut(_sampled(Batch(name, inputs), cap, remark), to_inputs, pictures)


def _sampled(batch: Batch, cap: int | None, remark: str) -> Batch:
    """Return at most `cap` of the vectors, with a purpose that says how they were chosen."""
    total = batch.vectors
    if any(isinstance(values, Ragged) for values in batch.inputs.values()):
        batch = batch.thinned(cap)
        account = f"{batch.vectors:,} of {total:,} segments"
    elif cap is None:
        account = f"all {total:,} blocks"
    else:
        rows = np.ascontiguousarray(np.hstack([values.reshape(total, -1) for values in batch.inputs.values()]))
        _, first_places = np.unique(rows.view(f"V{rows[0].nbytes}"), return_index=True)  # Each row as one item.
        distinct = np.sort(first_places)
        kept = f"{cap:,} (the cap) of " if len(distinct) > cap else ""
        account = f"{kept}{len(distinct):,} distinct blocks among {total:,}"
        batch = batch.at(distinct[evenly(len(distinct), cap)])
    return Batch(f"image {batch.purpose}: {account}{remark}", batch.inputs)


def require_depth(model: Model, port: Port, image: Image) -> None:
    """Refuse an image whose samples are not as wide as the port."""
    width = port.format.width
    if image.depth != width:
        cures = []
        if "depth" in model.parameters:
            cures.append(option("-p", {"depth": image.depth}))
        if int(image.samples.max()) < 1 << width:
            cures.append(f"{option('--image-depth', width)} to use the samples, unscaled, as {width}-bit ones")
        if not cures:
            cures.append(f"an image of {width} bits, as no sample is ever scaled")
        raise HwmodelError(
            f"the image has {image.depth} bits a sample, and the port {port.name} has {width}; "
            f"give {', or '.join(cures)}"
        )


def picture_shape(port: Port) -> tuple[tuple[int, ...], bool]:
    """Return the shape of the area that one vector covers, and whether its pixels are RGB."""
    colour = port.shape[-1:] == (3,) and len(port.shape) != 2
    area = port.shape[:-1] if colour else port.shape
    return area, colour


def _blocks(port: Port, image: Image) -> ImageInputs:
    area, colour = picture_shape(port)
    if len(area) > 2:
        raise HwmodelError(f"an image gives the shapes (), (n,), (h, w), (3,) and (h, w, 3), not {port.shape}")
    if colour and image.samples.shape[2] != 3:
        raise HwmodelError(f"the port {port.name} takes RGB pixels, and the image is grey; give a colour image")
    height, width = (1, 1, *area)[-2:]  # A missing dimension is 1.
    blocks = to_blocks(image.samples, height, width)
    if colour:
        blocks = np.moveaxis(blocks, 0, -1)
        pictures = [Tiling.consecutive(Grid.covering(image.samples.shape, (height, width)))]
    else:
        pictures = channel_tilings(image, (height, width))
    return ImageInputs({port.name: blocks.reshape(-1, *port.shape)}, pictures)
