"""Decoding a JPEG file by running the decoder's stages."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hwmodel.catalog.color.sampling import RATIOS
from hwmodel.codecs.jpeg.chain import Chain
from hwmodel.codecs.jpeg.frame import Component, Frame, Scan, segment_lengths
from hwmodel.codecs.jpeg.parser import CURE, corrupt, parse
from hwmodel.codecs.probe import Plane, Probe
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array
from hwmodel.images.image import Image
from hwmodel.images.tiling import Grid
from hwmodel.model.ragged import Ragged

_STRIP_BLOCKS = 1 << 12


def decode(data: bytes, parameters: Mapping[str, object], probe: Probe | None = None) -> Image:
    """Decode a file to a grey or RGB image."""
    frame = parse(data)
    chain = Chain(parameters, frame.depth, frame.height * frame.width * len(frame.components), probe)
    planes = {}
    for number, scan in enumerate(frame.scans, 1):
        for i, steps, grid in zip(scan.components, scan.steps, _levels(chain, frame, scan, number), strict=True):
            rows, columns = frame.samples(frame.components[i])
            place = Plane(frame.grid(i, len(scan.components) > 1, chain.whole_mcus), number)
            plane = _plane(chain, steps, grid[: place.grid.rows, : place.grid.columns], place)
            planes[i] = _upsampled(chain, frame, frame.components[i], plane[:rows, :columns], place)
    samples = np.stack([planes[i][: frame.height, : frame.width] for i in sorted(planes)], axis=-1)
    if len(planes) == 3 and frame.ycbcr:
        pixels = samples.reshape(-1, 3)
        model = chain.model("ycbcr_to_rgb")
        whole = Grid.covering(samples.shape, (1, 1))
        for start in range(0, len(pixels), 64 * _STRIP_BLOCKS):
            part = pixels[start : start + 64 * _STRIP_BLOCKS]
            part[:] = chain.run("ycbcr_to_rgb", model, whole, ycbcr=part.copy())["rgb"]
    return Image.of(samples, (1 << frame.depth) - 1)


def _levels(chain: Chain, frame: Frame, scan: Scan, number: int) -> Iterator[Array]:
    """Yield the blocks of each component of scan `number`, in zigzag order, with the shape (down, across, 64)."""
    components = [frame.components[i] for i in scan.components]
    alone = len(components) == 1
    rows, columns = frame.blocks(components[0]) if alone else frame.mcus
    shapes = [(1, 1) if alone else (c.down, c.across) for c in components]
    mcu = [i for i, (down, across) in enumerate(shapes) for _ in range(down * across)]
    blocks = segment_lengths(rows * columns, scan.restart, len(mcu))
    segments = scan.segments[:-1] if scan.segments[len(blocks) :] == [b""] else scan.segments
    if len(segments) != len(blocks):
        raise corrupt(f"scan {number} has {len(segments):,} restart intervals, and needs {len(blocks):,}")
    stream = Ragged(np.frombuffer(b"".join(segments), np.uint8), np.array([len(data) for data in segments]))
    try:
        tables = tuple(table.hex() for pair in scan.codes for table in pair)
        model = chain.model("huffman_decode", mcu=tuple(mcu), tables=tables)
        zigzag = chain.run("huffman_decode", model, stream=stream, blocks=np.array(blocks))["zigzag"]
    except HwmodelError as error:
        if "huffman_decode" in chain.swapped:
            raise
        raise HwmodelError(
            f"corrupt: scan {number}: {str(error).removeprefix('jpeg.huffman_decode: ')}; {CURE}"
        ) from None
    mcus = zigzag.values.reshape(rows, columns, len(mcu), 64)
    for i, (down, across) in enumerate(shapes):
        own = mcus[:, :, mcu.index(i) :][:, :, : down * across].reshape(rows, columns, down, across, 64)
        yield own.swapaxes(1, 2).reshape(rows * down, columns * across, 64)


def _plane(chain: Chain, steps: Array, grid: Array, place: Plane) -> Array:
    """Dequantise and inverse-transform one component's `grid` of blocks, and return its samples."""
    idct, dequantize = chain.transform("idct", 8 if steps.max() < 256 else 16)
    format = idct.outputs["samples"].format
    limit = chain.model("range_limit", sample_bits=format.width if format.signed else format.width + 1)

    def pixels(strip: Array) -> Array:
        levels = chain.run("unzigzag", chain.model("unzigzag"), place, zigzag=strip)["levels"]
        tables = np.broadcast_to(steps, levels.shape)
        coefficients = chain.run("dequantize", dequantize, place, levels=levels, steps=tables)
        samples = chain.run("idct", idct, place, **coefficients)
        return np.asarray(chain.run("range_limit", limit, place, **samples)["pixels"])

    return _assembled((pixels(strip.reshape(-1, 64)) for strip in _strips(grid)), grid.shape[1])


def _upsampled(chain: Chain, frame: Frame, component: Component, plane: Array, place: Plane) -> Array:
    down = frame.max_sampling[0] // component.down
    across = frame.max_sampling[1] // component.across
    if down == across == 1:
        return plane
    subsampling = next((name for name in RATIOS if RATIOS[name] == (down, across)), f"{across}x{down}")
    narrow = across == 2 and plane.shape[1] <= 2  # libjpeg does not filter these.
    model = chain.model("upsample", subsampling=subsampling, filter="nearest" if narrow else chain.settings.upsampling)
    window = model.inputs["chroma"].shape
    borders = []
    for size, length, blocks in zip(window, plane.shape, (place.grid.rows, place.grid.columns), strict=True):
        border = (size - 8) // 2
        borders.append((border, border + 8 * blocks - length))
    grid = sliding_window_view(np.pad(plane, borders, "edge"), window)[::8, ::8]
    windows = (strip.reshape(-1, *window) for strip in _strips(grid))
    strips = (chain.run("upsample", model, place, chroma=chroma)["pixels"] for chroma in windows)
    return _assembled(strips, grid.shape[1])


def _strips(grid: Array) -> Iterator[Array]:
    tall = max(_STRIP_BLOCKS // grid.shape[1], 1)
    return (grid[row : row + tall] for row in range(0, len(grid), tall))


def _assembled(strips: Iterable[Array], across: int) -> Array:
    """Join strips of blocks, in raster order, into a plane that is `across` blocks wide."""
    rows = (blocks.astype(np.uint16).reshape(-1, across, *blocks.shape[1:]).swapaxes(1, 2) for blocks in strips)
    return np.concatenate([row.reshape(-1, across * row.shape[3]) for row in rows])
