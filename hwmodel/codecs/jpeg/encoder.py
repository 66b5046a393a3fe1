"""Encoding an image by running the encoder's stages. Edges are padded as libjpeg pads them."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from hwmodel.catalog.color.sampling import factors
from hwmodel.catalog.jpeg import codes
from hwmodel.codecs.jpeg.chain import Chain
from hwmodel.codecs.jpeg.frame import Component, Frame, Scan, segment_lengths
from hwmodel.codecs.jpeg.joined_stages import STRIP_SAMPLES, EncoderStages, mcu_encoder
from hwmodel.codecs.jpeg.writer import write
from hwmodel.codecs.probe import Plane, Probe
from hwmodel.engines import batches
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array
from hwmodel.images.image import Image
from hwmodel.images.tiles import tile_rows
from hwmodel.images.tiling import Grid
from hwmodel.model import Model
from hwmodel.model.ragged import Ragged
from hwmodel.spelling import option

_STRIP_PIXELS = 1 << 18


def encode(image: Image, parameters: Mapping[str, object], probe: Probe | None = None) -> bytes:
    """Encode an image as a JFIF file."""
    height, width, channels = image.samples.shape
    if image.depth not in (8, 12):
        if image.depth < 12:
            cure = f"{option('--image-depth', 8 if image.depth < 8 else 12)} uses them unscaled"
        else:
            cure = "convert it"
        raise HwmodelError(f"JPEG takes 8 or 12 bits a sample, and the image has {image.depth}; {cure}")
    if max(height, width) > 65535:
        raise HwmodelError(f"a side of a JPEG image may have 65,535 pixels, not {max(height, width):,}; crop it")
    chain = Chain(parameters, image.depth, image.samples.size, probe)
    down, across = factors(chain.settings.subsampling)
    if down * across > 8:
        raise HwmodelError("an MCU may have 10 blocks, so the sampling factors' product may be 8 at most")
    tables = chain.settings.step_tables()
    sampling = [(down, across), (1, 1), (1, 1)] if channels == 3 else [(1, 1)]
    components = [Component(i + 1, *sampling[i], min(i, len(tables) - 1)) for i in range(channels)]
    frame = Frame(image.depth, height, width, components)
    steps = [tables[component.table] for component in components]
    if chain.joins_stages:
        mcus = _mcus_by_joined_stages(chain, frame, steps, image.samples)
    else:
        mcus = _mcus(chain, frame, steps, image.samples)
    frame.scans.append(_scan(chain, frame, steps, mcus))
    return write(frame)


def _transform(chain: Chain, steps: list[Array]) -> tuple[Model, Model]:
    return chain.transform("fdct", 8 if max(table.max() for table in steps) < 256 else 16)


def _mcus_by_joined_stages(chain: Chain, frame: Frame, steps: list[Array], samples: Array) -> Array:
    """Return the same as `_mcus`, and leave to it only the MCUs that pass the image's edge."""
    down, across = frame.max_sampling
    stages = EncoderStages(
        chain.model("rgb_to_ycbcr") if len(steps) == 3 else None,
        chain.model("downsample", subsampling=chain.settings.subsampling) if down * across > 1 else None,
        *_transform(chain, steps),
        chain.model("zigzag"),
    )
    model = mcu_encoder(stages, frame.depth, down, across, tuple(tuple(table.ravel().tolist()) for table in steps))
    mcus = np.empty((*frame.mcus, *model.outputs["levels"].shape), np.int16)
    rows, columns = frame.height // (8 * down), frame.width // (8 * across)
    height, width = 8 * down * rows, 8 * across * columns
    if rows and columns:
        tiles = samples[:height, :width].reshape(rows, 8 * down, columns, -1).swapaxes(1, 2)
        for strip in batches(rows, tiles[0].size, values=STRIP_SAMPLES):
            pixels = tile_rows(tiles[strip])
            levels = np.empty((len(pixels), model.outputs["levels"].size), np.int16)
            model.run_into({"pixels": pixels}, levels, "fast")
            mcus[:rows][strip, :columns] = levels.reshape(-1, columns, *mcus.shape[2:])
    if width < frame.width:
        mcus[:, columns:] = _mcus(chain, replace(frame, width=frame.width - width), steps, samples[:, width:])
    if height < frame.height:
        mcus[rows:] = _mcus(chain, replace(frame, height=frame.height - height), steps, samples[height:])
    return mcus


def _mcus(chain: Chain, frame: Frame, steps: list[Array], samples: Array) -> Array:
    """Return the levels in zigzag order, with the shape (MCUs down, MCUs across, blocks of an MCU, 64)."""
    down, across = frame.max_sampling
    rows, columns = frame.mcus
    luma = down * across
    mcus = np.zeros((rows, columns, luma + len(steps) - 1, 64), np.int16)
    fdct, quantize = _transform(chain, steps)
    places = [Plane(frame.grid(i, len(steps) > 1, chain.whole_mcus), scan=1) for i in range(len(steps))]
    pixels = Grid.covering(samples.shape, (1, 1))

    def coded(blocks: Array, component: int) -> Array:
        table, place = steps[component], places[component]
        coefficients = chain.run("fdct", fdct, place, samples=blocks - np.int32(1 << frame.depth - 1))
        levels = chain.run("quantize", quantize, place, **coefficients, steps=np.broadcast_to(table, blocks.shape))
        zigzag: Array = chain.run("zigzag", chain.model("zigzag"), place, **levels)["zigzag"]
        return chain.model("symbols").inputs["zigzag"].accept([zigzag])[0] if chain.swapped else zigzag

    tall = max(_STRIP_PIXELS // (64 * luma * columns), 1)
    for row in range(0, rows, tall):
        strip = samples[8 * down * row : 8 * down * (row + tall)]
        out = mcus[row : row + tall]
        planes = np.moveaxis(strip, 2, 0)
        if len(planes) == 3:
            ycbcr = chain.run("rgb_to_ycbcr", chain.model("rgb_to_ycbcr"), pixels, rgb=strip.reshape(-1, 3))["ycbcr"]
            planes = ycbcr.T.reshape(planes.shape)
        first_plane = planes[0]
        if chain.whole_mcus:  # The last row and column repeat, as T.81 A.2.4 recommends.
            padding = (0, -len(strip) % (8 * down)), (0, -frame.width % (8 * across))
            first_plane = np.pad(first_plane, padding, "edge")
        grid = coded(_blocks(first_plane, 1, 1), 0).reshape(-(-len(first_plane) // 8), -1, 64)
        for i in range(luma):
            real = grid[i // across :: down, i % across :: across]
            if i:  # A block beyond the image repeats the DC before it, and has no AC.
                out[:, :, i, 0] = out[:, :, i - 1, 0]
            out[: len(real), : real.shape[1], i] = real
        for i, plane in enumerate(planes[1:]):
            blocks = _blocks(plane, down, across)
            if luma > 1:
                model = chain.model("downsample", subsampling=chain.settings.subsampling)
                blocks = chain.run("downsample", model, places[1 + i], pixels=blocks)["chroma"]
            out[:, :, luma + i] = coded(blocks, 1 + i).reshape(len(out), columns, 64)
    return mcus


def _blocks(plane: Array, down: int, across: int) -> Array:
    """Cut a plane into tiles that down-sample to 8x8, stored in the order that the engine reads fastest.

    Below the image, the last chroma row repeats.
    """
    height, width = plane.shape
    rows, columns = 8 * down, 8 * across
    if height % rows or width % columns:
        groups = np.pad(plane, ((0, -height % down), (0, -width % columns)), "edge")
        groups = groups.reshape(-1, down, groups.shape[1])
        plane = np.pad(groups, ((0, -len(groups) % 8), (0, 0), (0, 0)), "edge").reshape(-1, groups.shape[2])
    tiles = plane.reshape(len(plane) // rows, rows, -1, columns).transpose(1, 3, 0, 2)
    return np.moveaxis(tiles.reshape(rows, columns, -1), 2, 0)


def _scan(chain: Chain, frame: Frame, steps: list[Array], mcus: Array) -> Scan:
    """Entropy-code the levels as one scan."""
    settings = chain.settings
    count = mcus.shape[0] * mcus.shape[1]
    lengths = np.array(segment_lengths(count, settings.restart, mcus.shape[2]))
    pattern = np.repeat(np.arange(len(steps), dtype=np.uint8), [c.down * c.across for c in frame.components])
    zigzag = Ragged(mcus.reshape(-1, 64), lengths)
    component = Ragged(np.tile(pattern, count), lengths)
    symbols = chain.run("symbols", chain.model("symbols"), zigzag=zigzag, component=component)
    if settings.optimize or (settings.optimize is None and frame.depth == 12 and "huffman" not in chain.swapped):
        context, run, size = (symbols[name].values for name in ("context", "run", "size"))
        shared = np.where(context > 3, context - 2, context)  # Cb and Cr share a pair of tables.
        counts = np.bincount(shared << 8 | run << 4 | size, minlength=1024).reshape(4, 256)
        huffman = chain.model("huffman", tables=tuple(codes.optimal(row).hex() for row in counts if row.any()))
    else:
        huffman = chain.model("huffman")
    segments = [data.tobytes() for data in chain.run("huffman", huffman, **symbols)["stream"]]
    tables = [bytes.fromhex(table) for table in huffman.parameters["tables"]]
    pairs = list(zip(tables[::2], tables[1::2], strict=True))
    order = list(range(len(steps)))
    return Scan(order, steps, [pairs[min(i, len(pairs) - 1)] for i in order], settings.restart, segments)
