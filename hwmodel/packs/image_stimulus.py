"""Vectors from an image: its blocks, cut to the shape of a model's input."""

from collections.abc import Callable

import numpy as np

from hwmodel.codecs.jpeg import feed
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array
from hwmodel.images.image import Image
from hwmodel.images.tiles import to_blocks
from hwmodel.model import Model, Port
from hwmodel.model.ragged import Ragged
from hwmodel.packs.stimulus import Batch, Supply, evenly, parts, through_source


def image_batch(model: Model, image: Image, name: str, cap: int | None) -> Batch:
    """The distinct blocks, sampled evenly down to `cap`; with no cap, every block in order."""
    blocks, to_inputs = _cut(model, image, name, cap)
    return to_inputs(blocks)


def image_supply(model: Model, image: Image, name: str, cap: int | None) -> Supply:
    """The same vectors. They stay as narrow as the image's samples until they are needed."""
    blocks, to_inputs = _cut(model, image, name, cap)
    runs = parts(blocks.inputs, model.inputs.values())
    return Supply(to_inputs(blocks.at(slice(1))).purpose, (to_inputs(Batch("", run)).inputs for run in runs))


def _cut(model: Model, image: Image, name: str, cap: int | None) -> tuple[Batch, Callable[[Batch], Batch]]:
    """The blocks, and the way from any of them to the model's inputs."""
    if source := model._source():
        blocks, to_source = _cut(source, image, name, cap)
        return blocks, lambda some: through_source(model, source, to_source(some))
    if stage := feed.stage_of(model):
        inputs = feed.stage_inputs(stage, model, image)
        return _sampled(Batch(name, inputs), cap, f", as JPEG's {stage} gets them"), lambda some: some
    if len(model.inputs) != 1:
        raise HwmodelError(
            f"an image feeds one input, and {model.name} has {len(model.inputs)}; "
            "name the datapath that makes them from pixels, with @hw.datapath(source=...)"
        )
    (port,) = model.inputs.values()
    _require_depth(model, port, image)
    shift = port.format.min
    blocks = _sampled(Batch(name, {port.name: _blocks(port, image)}), cap, f", less {-shift}" * bool(shift))
    return blocks, lambda some: Batch(
        some.purpose, model._accept({port.name: some.inputs[port.name].astype(np.int32) + shift})
    )


def _sampled(batch: Batch, cap: int | None, remark: str) -> Batch:
    total = batch.vectors
    if any(isinstance(values, Ragged) for values in batch.inputs.values()):
        batch = batch.thinned(cap)
        account = f"{batch.vectors:,} of {total:,} segments"
    elif cap is None:
        account = f"all {total:,} blocks"
    else:
        rows = np.ascontiguousarray(np.hstack([values.reshape(total, -1) for values in batch.inputs.values()]))
        distinct = np.sort(np.unique(rows.view(f"V{rows[0].nbytes}"), return_index=True)[1])
        kept = f"{cap:,} (the cap) of " if len(distinct) > cap else ""
        account = f"{kept}{len(distinct):,} distinct blocks among {total:,}"
        batch = batch.at(distinct[evenly(len(distinct), cap)])
    return Batch(f"image {batch.purpose}: {account}{remark}", batch.inputs)


def _require_depth(model: Model, port: Port, image: Image) -> None:
    width = port.format.width
    if image.depth != width:
        cures = [f"-p depth={image.depth}"] if "depth" in model.parameters else []
        if int(image.samples.max()) < 1 << width:
            cures.append(f"--image-depth {width} to use the samples, unscaled, as {width}-bit ones")
        raise HwmodelError(
            f"the image has {image.depth} bits a sample, and the port {port.name} has {width}; "
            f"give {', or '.join(cures) or f'an image of {width} bits, as no sample is ever scaled'}"
        )


def picture_shape(port: Port) -> tuple[tuple[int, ...], bool]:
    """The area of a picture that one vector covers, and whether its pixels are RGB."""
    colour = port.shape[-1:] == (3,) and len(port.shape) != 2
    return port.shape[: -1 if colour else None], colour


def _blocks(port: Port, image: Image) -> Array:
    area, colour = picture_shape(port)
    if len(area) > 2:
        raise HwmodelError(f"an image gives the shapes (), (n,), (h, w), (3,) and (h, w, 3), not {port.shape}")
    if colour and image.samples.shape[2] != 3:
        raise HwmodelError(f"the port {port.name} takes RGB pixels, and the image is grey; give a colour image")
    blocks = to_blocks(image.samples, *(1, 1, *area)[-2:])
    return (np.moveaxis(blocks, 0, -1) if colour else blocks).reshape(-1, *port.shape)
